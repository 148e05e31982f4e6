"""The command line."""

from iceharvest.cli.app import main

__all__ = ["main"]
