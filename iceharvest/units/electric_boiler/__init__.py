"""The electric boiler."""
