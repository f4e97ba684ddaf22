"""Whether an idea helps: `score` gives one number to tune, and `race` decides between two."""
