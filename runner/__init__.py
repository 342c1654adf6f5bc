"""Choosing and running methods, and presenting what they found."""
