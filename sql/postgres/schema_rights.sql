-- In: schema, its name as text. Out: one row: whether it exists, and what this role may do there.
-- To create tables in a schema that does not exist, the role must be able to create the schema.
SELECT
    oid IS NOT NULL AS schema_exists,
    current_setting('transaction_read_only') = 'off'
        AND coalesce(has_schema_privilege(oid, 'USAGE'), true) AS may_use,
    coalesce(
        has_schema_privilege(oid, 'CREATE'), has_database_privilege(current_database(), 'CREATE')
    ) AS may_create
FROM (SELECT) AS one_row
LEFT JOIN pg_namespace ON nspname = {schema}
