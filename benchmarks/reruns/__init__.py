"""The papers' simulation tables, one module a paper. `replicate.py` is their command."""
