"""Closed-loop simulation: controllers run against the emulated plant."""
