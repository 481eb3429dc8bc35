-- A query's rows, as they are best stored for joins on `basket`. In: rows.
{rows}
