-- In: numbers, from read_numbers; key, which gives several keys for a row.
-- Out: each key and its rows.
WITH numbers AS ({numbers}),
row_keys AS (
    SELECT {key} AS tallied FROM numbers
)
SELECT tallied, count(*) AS n FROM row_keys GROUP BY tallied
