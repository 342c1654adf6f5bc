"""Probability maps."""
