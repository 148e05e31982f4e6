"""What the components share: the model under construction, its inputs and its state."""
