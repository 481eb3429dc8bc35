"""Reads files as people save them into a relation, in which no value's text is changed.

`locating` finds the files and `formats` tells their kind. DuckDB reads Parquet in place. For any
other format, `loading` has one of the `readers/` pass the rows to `spooling/`.
"""
