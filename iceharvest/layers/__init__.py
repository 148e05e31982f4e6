"""The three layers, what they hand each other, and the driver of a run."""
