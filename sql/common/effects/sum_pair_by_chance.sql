-- The table that two terms would have if they were independent within each context.
-- In: as for sum_pair; contexts, from sum_contexts.
-- Out: as for sum_pair, with each row's outcome replaced by its context's mean.
(WITH by_a AS (SELECT context, {a} AS a, sum(n) AS n_a FROM {cells} AS cells GROUP BY 1, 2),
by_b AS (SELECT context, {b} AS b, sum(n) AS n_b FROM {cells} AS cells GROUP BY 1, 2)
SELECT {number} AS pair, a, b, sum(n_a * n_b / n) AS total, sum(n_a * n_b * y / n / n) AS outcome
FROM by_a
JOIN by_b ON by_b.context = by_a.context
JOIN {contexts} AS contexts ON contexts.context = by_a.context
GROUP BY a, b)
