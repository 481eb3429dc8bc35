-- DuckDB 1.5 counts into a TINYINT, which a sum of words would overflow. In: word.
CAST(bit_count({word}) AS SMALLINT)
