-- In: coded, from coded_rows; names, of the terms' codes; centre, a typical outcome.
-- Out: a cell for each row: (context, *codes, n, y, yy), with the count, and the sum and the sum of
--      squares of the outcome less the centre.
WITH {coded}
SELECT context, {names}, @as_number(weight) AS n, weight * (outcome - {centre}) AS y,
    weight * (outcome - {centre}) * (outcome - {centre}) AS yy
FROM coded
