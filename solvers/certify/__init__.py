"""Searches for the exact proofs that `certificates` checks."""
