"""Rasters as users have them, turned into arrays in which NaN is the only form of missing data."""
