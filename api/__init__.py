"""Searching and routing under uncertainty."""
