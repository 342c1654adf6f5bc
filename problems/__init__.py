"""Instances, solutions and their exact objectives. Nothing here uses a solver."""
