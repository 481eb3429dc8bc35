-- The month, from 0 for January. In: days, since 1970.
extract(MONTH FROM DATE '1970-01-01' + CAST(floor({days}) AS INTEGER)) - 1
