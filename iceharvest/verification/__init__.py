"""Replays a result against the physics, with no solver and no equation of the optimiser."""
