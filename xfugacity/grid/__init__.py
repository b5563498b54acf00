"""From several fields to one grid and time axis, in three steps: describe, make weights, apply them. Private."""
