"""Reads data files as their sources publish them and as people save them."""
