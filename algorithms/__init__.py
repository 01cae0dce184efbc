"""Processing algorithms, one a file. None imports a numerical library until it runs."""
