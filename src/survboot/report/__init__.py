"""Summaries, plots, file reading and the command line."""
