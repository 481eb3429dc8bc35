-- Spark's difference of two dates is an interval. In: date.
unix_date(CAST({date} AS DATE))
