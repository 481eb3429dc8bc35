"""Reading a wide table, in which each row is a basket and each column gives items.

`values` counts what the columns hold. `reader` decides from that what each is, with the help of
`codes`, `dates` and `answers`; numbers and dates get `histograms` and round `ranges`. The outcome
is in `readings`. `table` does all this for every column, and reports it.
"""
