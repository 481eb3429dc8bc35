-- In: value.
CAST({value} AS DOUBLE)
