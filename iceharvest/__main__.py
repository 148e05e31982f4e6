"""Lets `python -m iceharvest` stand for the command."""

from iceharvest.cli import main

main()
