"""The dry cooler."""
