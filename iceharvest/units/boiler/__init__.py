"""The gas boiler."""
