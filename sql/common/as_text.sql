-- A value of any type as text. In: value.
CAST({value} AS TEXT)
