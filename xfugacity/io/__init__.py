"""Opening files, and writing them. Private."""
