-- The cells of stage_cells, where the columns have few values: rows are merged before they are coded.
-- In: rows, the table; a row's outcome and weight; centre, a typical outcome; keys, what to merge
--     by, and key_names; numbers, read from those, and codes, as for coded_rows; names.
-- Out: as for stage_cells, with one context.
WITH keyed AS (
    SELECT {outcome} - {centre} AS dbmine_outcome, {weight} AS dbmine_weight, {keys}
    FROM {rows} AS source @fence()
),
merged AS (
    SELECT {key_names}, @as_number(sum(dbmine_weight)) AS dbmine_n,
        sum(dbmine_weight * dbmine_outcome) AS dbmine_y,
        sum(dbmine_weight * dbmine_outcome * dbmine_outcome) AS dbmine_yy
    FROM keyed
    WHERE dbmine_outcome IS NOT NULL AND dbmine_weight > 0
    GROUP BY {key_names}
),
read_numbers AS (SELECT dbmine_n, dbmine_y, dbmine_yy{numbers} FROM merged AS source @fence()),
coded AS (SELECT dbmine_n, dbmine_y, dbmine_yy{codes} FROM read_numbers)
SELECT 0 AS context, {names}, sum(dbmine_n) AS n, sum(dbmine_y) AS y, sum(dbmine_yy) AS yy
FROM coded
GROUP BY {names}
