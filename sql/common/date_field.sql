-- In: field, which is YEAR, MONTH or DAY; days, since 1970.
extract({field} FROM DATE '1970-01-01' + CAST(floor({days}) AS INTEGER))
