"""An appliance that may run at any time in its window."""
