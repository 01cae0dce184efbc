"""The method of Zhang and Murphy, on arrays and numbers. `srusc.py` holds its two algorithms."""
