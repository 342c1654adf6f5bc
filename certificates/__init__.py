"""Exact proofs and their checker."""
