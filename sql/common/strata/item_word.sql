-- The join that finds the word of a request's i-th item in a chunk, if the chunk has the item.
LEFT JOIN (
    SELECT item_key, bits FROM {bitmaps} AS bitmaps
    WHERE {strata} AND item IN (SELECT item{i} FROM {requests})
) AS w{i} ON w{i}.item_key = chunks.chunk * {item_count} + requests.item{i}
