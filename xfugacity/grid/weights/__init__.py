"""Weights from one description to another. They are made from coordinates alone."""
