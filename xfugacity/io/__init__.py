"""Opening files, putting them on one grid, and writing. Private."""
