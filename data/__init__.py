"""Bundled examples and seeded generators."""
