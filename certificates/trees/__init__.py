"""Proofs for tours: the tree of a branch and cut. docs/proofs/tours.md gives the argument."""
