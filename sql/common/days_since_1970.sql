-- The whole days from 1970-01-01 to a date or timestamp. In: date.
(CAST({date} AS DATE) - DATE '1970-01-01')
