"""Maps between problems."""
