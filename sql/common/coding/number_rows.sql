-- Rows to store, so that numbered_rows can read them with a number each.
-- In: rows; after, how many came before.
SELECT CAST(row_number() OVER () AS BIGINT) + {after} AS basket, unnumbered.*
FROM {rows} AS unnumbered
