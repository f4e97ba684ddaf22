"""Named suites and their splits."""
