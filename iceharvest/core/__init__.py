"""Series, the kinds of value that keys take, and the state. It knows no case."""
