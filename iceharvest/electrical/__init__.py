"""Components on the electric feeder."""
