-- In: nothing. Out: the schema and name of each table and view, those on the search path first.
SELECT CAST(nspname AS text), CAST(relname AS text)
FROM pg_class
JOIN pg_namespace ON pg_namespace.oid = relnamespace
WHERE relkind IN ('r', 'p', 'v', 'm', 'f')
    AND nspname NOT IN ('pg_catalog', 'information_schema')
    AND (substr(nspname, 1, 8) <> 'pg_temp_' OR pg_table_is_visible(pg_class.oid))
ORDER BY pg_table_is_visible(pg_class.oid) DESC, 1, 2
