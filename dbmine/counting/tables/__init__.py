"""Contingency tables of whole columns.

`column_staging` stores the columns as small integer codes (`coded_rows`). From those,
`column_counter` counts the many dense tables of the graph search, as margins of `joint_tables`, and
`cell_counter` counts the occupied cells of the few tables of `test`, however large they are.
"""
