"""Indexing and unpacking miniSEED records in bulk."""
