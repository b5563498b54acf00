"""From several datasets to one, on one grid and time axis."""
