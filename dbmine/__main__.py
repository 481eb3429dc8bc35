"""Runs the command line for `python -m dbmine`."""

from dbmine.cli import main

main()
