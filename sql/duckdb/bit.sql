-- DuckDB refuses to shift into the sign bit, so its words are unsigned. In: basket, not negative.
(CAST(1 AS UBIGINT) << CAST({basket} & 63 AS UBIGINT))
