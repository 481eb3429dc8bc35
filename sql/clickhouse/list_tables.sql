-- In: nothing. Out: the database, name and engine of each table and view, in the order in which a
-- bare name is sought. A temporary table has no database.
SELECT database, name, engine
FROM system.tables
WHERE lower(database) NOT IN ('system', 'information_schema') AND NOT startsWith(name, '.inner')
ORDER BY is_temporary DESC, database = currentDatabase() DESC, database, name
