-- In: schema, its name in hexadecimal. Out: the result tables there that cannot roll back (MyISAM).
SELECT table_name
FROM information_schema.tables
WHERE hex(table_schema) = '{schema}' AND left(table_name, 7) = 'dbmine_'
    AND engine NOT IN (SELECT engine FROM information_schema.engines WHERE transactions = 'YES')
