-- In: name, as text, that DuckDB would give an attached file; use, a pattern for NAME.SCHEMA.TABLE.
-- Out: whether to give it that name: no schema has it too, or else a view needs it.
SELECT
    NOT EXISTS (FROM duckdb_schemas() WHERE lower(schema_name) = lower({name}))
    OR EXISTS (FROM duckdb_views() WHERE NOT internal AND regexp_matches(sql, {use}))
