"""Reading a wide table, in which each row is a basket and each column gives items.

`values` counts what the columns hold, `readings` decides from that how each gives items, with
`bins` for numbers, and `table` does so for all columns and reports it.
"""
