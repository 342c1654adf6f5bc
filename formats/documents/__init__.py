"""JSON documents: instances, matrices and policies."""
