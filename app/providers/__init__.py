"""Clients of the weather services."""
