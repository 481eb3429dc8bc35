-- In: nothing. Out: the schema and name of each table and view that is not the database's own.
SELECT table_schema, table_name
FROM information_schema.tables
WHERE lower(table_schema)
    NOT IN ('information_schema', 'pg_catalog', 'performance_schema', 'mysql', 'sys')
