"""The wet cooling tower."""
