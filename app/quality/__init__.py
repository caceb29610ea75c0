"""Finds what is wrong with a plant's readings."""
