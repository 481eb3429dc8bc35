-- In: lines; the rows of group_members; a member's bit.
-- Out: a row for each item and chunk that has it.
SELECT chunk * {item_count} + item AS cell, chunk, whole, item, bit_or({bit}) AS bits
FROM {lines} AS lines
JOIN {members} AS members ON members.basket = lines.basket
GROUP BY chunk, whole, item
