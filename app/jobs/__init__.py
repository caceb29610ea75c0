"""Runs timed and requested work in the background."""
