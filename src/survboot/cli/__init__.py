"""The command ``survboot``."""
