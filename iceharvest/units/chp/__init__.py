"""The combined heat and power unit."""
