-- As text, a long array is planned much more quickly.
CAST('[{values}]' AS BIGINT[])[{place} + 1]
