-- Sums of products within strata, for a test of two columns given others.
-- In: coded rows with their count n; the test's number; a row's stratum; its values, which are the
--     residuals x and y and the regressors z0, z1, ...; the condition that it has no blank; the
--     range of strata that this pass holds; the sums.
-- Out: a row for each stratum that occurs.
WITH residuals AS (
    SELECT {stratum} AS stratum, @as_number(n) AS n,
        {values}
    FROM {rows} AS coded
    WHERE {complete}
)
SELECT {test} AS test, stratum, {sums}
FROM residuals
WHERE stratum BETWEEN {first} AND {last}
GROUP BY stratum
