"""The solar array."""
