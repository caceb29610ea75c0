"""Faults in a plant's readings, and lasting changes of its level."""
