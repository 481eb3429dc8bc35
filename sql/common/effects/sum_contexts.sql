-- In: cells, from stage_cells or stage_rows.
-- Out: (context, n, y, yy) for each context.
SELECT context, sum(cells.n) AS n, sum(cells.y) AS y, sum(cells.yy) AS yy
FROM {cells} AS cells
GROUP BY context
