"""Choosing and running methods. The folders within present, repeat and recheck what they find."""
