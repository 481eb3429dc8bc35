"""The databases that dbmine talks to, each in a folder of its own.

`database.py` has what any database must do, `base.py` what one that counts must do besides, and
`publishing.py` how results are written to either.
"""
