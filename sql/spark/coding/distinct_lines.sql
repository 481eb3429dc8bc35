-- Moved to their basket's partition first, the lines need not move again to be grouped or stored.
SELECT basket, code
FROM (SELECT /*+ REPARTITION({partitions}, basket) */ * FROM {lines} AS lines) AS moved
GROUP BY basket, code
