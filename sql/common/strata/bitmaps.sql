-- In: lines; the rows of members.sql. Out: a row for each item and chunk that has it.
SELECT chunk * {item_count} + item AS item_key, chunk, small, item, @bit_union(@bit(nth)) AS bits
FROM {lines} AS lines
JOIN {members} AS members ON members.basket = lines.basket
GROUP BY chunk, small, item
