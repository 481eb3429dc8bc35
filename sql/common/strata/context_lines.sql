-- In: staged lines; placed baskets. Out: the lines, each with its basket's context.
SELECT lines.basket, item, context
FROM {lines} AS lines
JOIN {placed} AS placed ON placed.place = lines.basket
