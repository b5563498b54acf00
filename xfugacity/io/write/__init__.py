"""From a lazy dataset to a file that is complete or absent."""
