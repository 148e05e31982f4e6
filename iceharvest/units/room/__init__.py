"""A building as one thermal node, with electric HVAC."""
