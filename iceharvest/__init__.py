"""A scheduler for community energy systems on one variable-temperature pipe."""
