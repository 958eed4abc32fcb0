"""Estimators of the lifetime distribution."""
