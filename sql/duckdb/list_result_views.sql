-- In: nothing. Out: the qualified name of each of the user's views that may read a result table.
SELECT database_name, schema_name, view_name
FROM duckdb_views()
WHERE database_name = current_database() AND NOT internal AND sql ILIKE '%dbmine_%'
