"""The command line. Private, but for its commands and flags."""
