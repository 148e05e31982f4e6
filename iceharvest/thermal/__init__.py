"""Components that make, store, move or reject heat."""
