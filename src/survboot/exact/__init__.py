"""Bootstrap laws and moments without simulation: B = infinity."""
