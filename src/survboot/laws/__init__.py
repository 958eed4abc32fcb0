"""Distributions of one number: what every interval is read from."""
