"""Where the readers put their rows: Parquet files in the scratch folder, for DuckDB to query."""
