-- The start of the first segment that holds an item's baskets of one kind. In: the kind's columns.
(min(basket) OVER (PARTITION BY item{carried} ORDER BY basket) >> 10 << 10)
