-- In: as for stage_rows.
-- Out: the same columns, with a row for each combination of context and codes that occurs.
WITH {coded}
SELECT context, {names}, @as_number(sum(weight)) AS n, sum(weight * (outcome - {centre})) AS y,
    sum(weight * (outcome - {centre}) * (outcome - {centre})) AS yy
FROM coded
GROUP BY context, {names}
