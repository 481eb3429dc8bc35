"""The package's version, and that of the stored results and job files."""

VERSION = "0.1.0"
FORMAT_VERSION = 2
