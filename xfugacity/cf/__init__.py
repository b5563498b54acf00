"""The vocabulary, and the reading and writing of metadata. Nothing here reads a data value. Private."""
