"""A reference benchmark for wind farm layout optimization."""

__version__ = "0.1.0"
