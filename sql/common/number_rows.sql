-- Rows to store, so that numbered_rows can read them with a number each. In: rows.
SELECT row_number() OVER () AS basket, unnumbered.* FROM {rows} AS unnumbered
