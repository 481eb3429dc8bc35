-- The start of the first segment that holds an item's baskets of one class and weight. Numbering
-- from there keeps them out of the words of any other. In: the columns carried.
@shift_left(@shift_right(min(basket) OVER (PARTITION BY item{carried} ORDER BY basket), 10), 10)
