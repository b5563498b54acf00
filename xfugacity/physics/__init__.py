"""Formulas in SI units on plain numbers and arrays, each with its source. Private."""
