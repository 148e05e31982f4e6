"""A whole run, and its result as a user sees it."""
