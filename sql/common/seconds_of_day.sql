-- The whole seconds from midnight to a date or timestamp. In: value.
3600 * extract(HOUR FROM CAST({value} AS TIMESTAMP))
    + 60 * extract(MINUTE FROM CAST({value} AS TIMESTAMP))
    + floor(extract(SECOND FROM CAST({value} AS TIMESTAMP)))
