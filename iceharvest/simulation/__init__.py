"""The closed loop: controllers on trial against the emulated plant."""
