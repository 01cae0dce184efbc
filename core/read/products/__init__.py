"""Satellite products as they are downloaded. docs/products.md says how to add a sensor."""
