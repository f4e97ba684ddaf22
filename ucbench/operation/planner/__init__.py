"""Plans the coming periods in milliseconds, by going on from the last plan."""
