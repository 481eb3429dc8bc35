-- In: nothing. Out: the schema and name of each table and view, in the order that SQLite looks.
SELECT schema, name
FROM pragma_table_list
WHERE type <> 'shadow' AND substr(name, 1, 7) <> 'sqlite_'
ORDER BY schema <> 'temp', schema <> 'main', 1, 2
