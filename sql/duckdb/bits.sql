-- DuckDB refuses to shift into the sign bit, so its words are unsigned.
@bit(number) = @shift_left(CAST(1 AS UBIGINT), CAST(@bit_and({number}, 63) AS UBIGINT))
-- DuckDB 1.5 counts into a TINYINT, which a sum over words would overflow.
@bit_count(word) = CAST(bit_count({word}) AS SMALLINT)
