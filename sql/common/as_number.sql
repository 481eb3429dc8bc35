-- A value as a 64-bit float. In: value.
CAST({value} AS DOUBLE PRECISION)
