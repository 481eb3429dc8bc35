-- In: value.
CAST({value} AS STRING)
