"""Sizing: what to build, on the same component models as the layers."""
