-- In: schema, its name as text; table, the bare name of a result table.
-- Out: no row if there is no such table; else its columns, and what this role may do with it.
-- A table in a publication refuses DELETE, unless its rows have a replica identity.
SELECT
    ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0) AS columns,
    has_table_privilege(c.oid, 'INSERT') AND has_table_privilege(c.oid, 'DELETE') AS may_replace,
    pg_has_role(c.relowner, 'USAGE') AS is_owner,
    c.relreplident IN ('d', 'n')
        AND NOT EXISTS (
            SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND c.relreplident = 'd'
        )
        AND EXISTS (
            SELECT FROM pg_publication_tables JOIN pg_publication USING (pubname)
            WHERE pubdelete AND schemaname = n.nspname AND tablename = c.relname
        ) AS lacks_identity
FROM pg_class AS c
JOIN pg_namespace AS n ON n.oid = c.relnamespace
WHERE n.nspname = {schema} AND c.relname = '{table}'
