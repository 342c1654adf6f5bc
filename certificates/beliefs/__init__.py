"""Proofs for the Canadian traveler with independent edges. Begin at replay.py."""
