"""The wind turbine."""
