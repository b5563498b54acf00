"""From files to lazy datasets."""
