"""Forecast error: its quantiles, and the reserves that a confidence asks for."""
