"""The formats of published instances."""
