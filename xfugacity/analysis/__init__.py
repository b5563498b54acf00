"""Reductions over many cells, such as totals. Private."""
