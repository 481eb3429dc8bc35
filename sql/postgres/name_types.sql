-- In: oids, a list of type numbers. Out: each type's name, or its element's if it is an array.
SELECT own.oid, coalesce(element.typname, own.typname) AS name, element.oid IS NOT NULL AS is_array
FROM pg_type AS own
LEFT JOIN pg_type AS element ON element.typarray = own.oid
WHERE own.oid IN ({oids})
