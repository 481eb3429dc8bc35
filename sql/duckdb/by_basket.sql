-- A self-join is nearly twice as fast if a basket's rows lie side by side. In: rows.
{rows}
ORDER BY 1
