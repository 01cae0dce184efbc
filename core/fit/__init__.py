"""Finding clusters in arrays. Knows no files."""
