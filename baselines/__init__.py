"""The published heuristics, one a file, written on the public API alone."""
