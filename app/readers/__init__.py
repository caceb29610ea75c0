"""Turns users' files into series."""
