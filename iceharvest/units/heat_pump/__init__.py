"""The electric heat pump on the header, or in a hub."""
