"""Operating a system period by period, while its demand and wind are revealed."""
