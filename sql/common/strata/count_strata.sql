-- In: the rows of chunks.sql. Out: a row for the small strata and one for the large, if any.
SELECT small, count(DISTINCT stratum) FROM {chunks} AS chunks GROUP BY small
