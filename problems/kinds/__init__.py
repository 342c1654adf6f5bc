"""One description of each kind of problem, for readers, writers, generators, certificates and the runner.

A new kind is a `Kind` in its family's file here, listed in `catalogue.py`. A new part of an instance is a
`Key` of its kinds; if it holds a new type of value, `formats/documents/key_values.py` says how that is
spelled in JSON.
"""
