-- In: as shared_chunks.sql, with an item_word.sql for the tested items too; `small` or `NOT small`.
-- Out: the same columns, for each request and every chunk of those strata.
WITH chosen AS (
    SELECT * FROM {chunks} AS chunks WHERE {strata}
)
SELECT
    requests.request AS request, stratum, weight, in0, in1, in2,
    coalesce(w0.bits, 0) AS a, coalesce(w1.bits, 0) AS b{given}
FROM chosen AS chunks
CROSS JOIN {requests} AS requests
{joins}
