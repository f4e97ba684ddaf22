"""A benchmark for primal heuristics in unit commitment."""
