-- In: the rows of meet_by_scan or meet_by_lookup; the bit of a place.
-- Out: a row for each node and run of 64 of its anchor's baskets, shaped like a row of words.
SELECT
    cell,
    CAST(cell % {node_count} AS INTEGER) AS item{carried},
    bit_or({bit}) AS w0
FROM (
    SELECT CAST(basket >> 6 AS BIGINT) * {node_count} + item AS cell, met.* FROM ({meetings}) AS met
) AS met
GROUP BY cell{carried}
