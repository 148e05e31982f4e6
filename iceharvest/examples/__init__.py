"""The bundled synthetic cases, and the generator of their series."""

from iceharvest.examples.bundled import copy_example, example_names

__all__ = ["copy_example", "example_names"]
