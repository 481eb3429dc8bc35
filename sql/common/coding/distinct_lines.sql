-- In: lines (basket, code). Out: each of them once. In ClickHouse, DISTINCT is slower.
SELECT basket, code FROM {lines} AS lines GROUP BY basket, code
