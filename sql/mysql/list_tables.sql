-- In: nothing. Out: the database and name of each table and view, the current database's first.
SELECT table_schema, table_name
FROM information_schema.tables
WHERE lower(table_schema) NOT IN ('information_schema', 'performance_schema', 'mysql', 'sys')
ORDER BY NOT table_schema <=> database(), 1, 2
