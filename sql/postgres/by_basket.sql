-- A hash join is several times faster if a basket's rows lie side by side. In: rows.
{rows}
ORDER BY 1
