-- Sorted by basket, the rows of a class lie side by side, and a query can skip the others. In: rows.
{rows}
ORDER BY 1
