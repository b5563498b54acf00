"""Applying weights to values, lazily, and without blending what is missing or impossible."""
