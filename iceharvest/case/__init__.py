"""The typed, frozen description of a site, and its readers."""
