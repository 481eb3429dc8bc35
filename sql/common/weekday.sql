-- The day of the week, from 0 for Monday. In: days, since 1970, which began on a Thursday.
mod(mod(CAST(floor({days}) AS INTEGER), 7) + 10, 7)
