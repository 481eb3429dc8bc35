-- In: a source's relation; its column of quantities; is_return, a condition on `quantity`.
-- Out: one row, of the number of rows that meet it. Grouping first tests each value only once.
WITH quantities AS (
    SELECT {quantity} AS quantity, count(*) AS n FROM {relation} AS source GROUP BY 1
)
SELECT CAST(sum(n) AS BIGINT) AS returned FROM quantities WHERE {is_return}
