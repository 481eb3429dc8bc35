-- In: schema and table, names as text, in the current catalog. Out: the names of its columns.
SELECT column_name
FROM duckdb_columns()
WHERE database_name = current_database()
    AND lower(schema_name) = lower({schema})
    AND lower(table_name) = {table}
