"""The seasonal borehole store."""
