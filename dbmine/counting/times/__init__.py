"""Exact relations between a table's dates, times and numbers, which bins are too coarse to show.

Each is tried on the first rows, since what holds for all rows holds for any. One scan of all rows
then checks those that are left. A table without dates or times is not read.
"""
