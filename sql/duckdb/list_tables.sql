-- In: views, true to list views too.
-- Out: the catalog, schema and name of each table, in the order that DuckDB looks for a bare name.
SELECT table_catalog, table_schema, table_name
FROM information_schema.tables
WHERE {views} OR table_type <> 'VIEW'
ORDER BY
    table_catalog <> 'temp', table_catalog <> current_database(), table_schema <> current_schema(),
    2, 3
