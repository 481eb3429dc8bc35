"""The command line: options in, exit status out."""

from dbmine.cli.process import main

__all__ = ["main"]
