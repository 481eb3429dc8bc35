-- The join that finds the word of a chunk's members who fall in a request's period, if any do.
JOIN (
    SELECT request, chunk, @bit_union(@bit(nth)) AS bits
    FROM {members} AS members
    JOIN {requests} AS requests ON epoch BETWEEN first_epoch AND last_epoch
    WHERE {strata}
    GROUP BY request, chunk
) AS period_words ON period_words.request = requests.request AND period_words.chunk = chunks.chunk
