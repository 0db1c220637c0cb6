"""The package's version, read by the build and written into every result file."""

__version__ = "0.9.0"
