-- In: a list of Parquet files; how many they are. Out: a row for each column that some of them lack.
SELECT lower(name) AS name
FROM parquet_schema({files})
WHERE type IS NOT NULL
GROUP BY 1
HAVING count(DISTINCT file_name) < {count}
ORDER BY 1
