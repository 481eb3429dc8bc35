"""The package's version, and that of the stored results and job files."""

VERSION = "0.3.0"
FORMAT_VERSION = 3
