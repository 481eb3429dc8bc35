-- The day of the year, from 1. In: days, since 1970.
extract(DOY FROM DATE '1970-01-01' + CAST(floor({days}) AS INTEGER))
