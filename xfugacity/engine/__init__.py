"""Runs formulas over blocks of data, with value checks, as one pass per block. Private."""
