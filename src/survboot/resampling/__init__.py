"""Schemes, and the one engine that runs them."""
