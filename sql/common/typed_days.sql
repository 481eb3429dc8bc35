-- A date or timestamp as days since 1970, with the time of day as the fraction; NULL for infinity.
-- In: value; seconds, a float, from 1970 to its whole second.
CASE WHEN CAST({value} AS DATE) BETWEEN DATE '0001-01-01' AND DATE '9999-12-31'
    THEN {seconds} / 86400
END
