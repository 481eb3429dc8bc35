-- In: rows; their codes, packed into words; the words' names; a row's weight.
-- Out: a row for each combination of codes that occurs.
SELECT {words}, CAST(sum(n) AS BIGINT) AS n
FROM (SELECT {packed}, {weight} AS n FROM {rows}) AS packed
GROUP BY {words}
