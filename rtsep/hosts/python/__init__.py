"""The engine as Python programs see it."""
