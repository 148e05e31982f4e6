"""A plant to try controllers on. It shares no equation with the optimiser."""
