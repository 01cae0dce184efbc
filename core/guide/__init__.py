"""Learning classes from a few answers, and choosing what to ask next. Arrays only."""
