-- The join of count_sets.sql that finds a request's i-th item in the same segment. In: bitmaps; i.
JOIN {bitmaps} AS y{i} ON y{i}.item_key = x.item_key - x.item + requests.item{i}
