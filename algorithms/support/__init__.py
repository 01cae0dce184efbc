"""What the algorithms share: their base class, parameter definitions, and the bridge to `core`."""
