"""Reads data files as their sources publish them and as people save them."""

from iceharvest.case.readers.inspection import inspect_file

__all__ = ["inspect_file"]
