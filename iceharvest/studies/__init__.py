"""Studies that run a case in several variants."""
