-- A window would run on one thread, and DuckDB numbers a table's rows anyway. In: rows.
SELECT * FROM {rows} AS unnumbered
