-- The whole days from 1970-01-01 to a date. In: date.
({date} - DATE '1970-01-01')
