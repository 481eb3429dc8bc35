-- In: nothing. Out: one row that tells whether this transaction can count, and in which process.
SELECT
    current_setting('transaction_isolation') AS isolation,
    current_setting('transaction_read_only') = 'on' AS read_only,
    has_database_privilege(current_database(), 'TEMP') AS may_create,
    pg_backend_pid() AS backend
