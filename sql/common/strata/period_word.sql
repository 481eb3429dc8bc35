-- The join that finds the word of a chunk's members in whose time both tested items were on sale,
-- if there are any.
JOIN (
    SELECT request, chunk, @bit_union(@bit(nth)) AS bits
    FROM {members} AS members
    JOIN (
        SELECT
            request,
            greatest(x.first_epoch, y.first_epoch) AS first_shared,
            least(x.last_epoch, y.last_epoch) AS last_shared
        FROM {requests} AS requests
        JOIN {stretches} AS x ON x.item = requests.item0
        JOIN {stretches} AS y ON y.item = requests.item1
        WHERE x.first_epoch <= y.last_epoch AND y.first_epoch <= x.last_epoch
    ) AS shared ON epoch BETWEEN first_shared AND last_shared
    WHERE {strata}
    GROUP BY request, chunk
) AS period_words ON period_words.request = requests.request AND period_words.chunk = chunks.chunk
