-- A numeric keeps its trailing zeros, so 2.5 and 2.50 are equal but spelled apart. In: value.
CAST({value} AS TEXT)
