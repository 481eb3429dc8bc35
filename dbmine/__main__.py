"""`python -m dbmine`."""

from dbmine.cli import main

main()
