"""Compiling kernels in another process, and keeping the code on disk. Importing these loads numba."""
