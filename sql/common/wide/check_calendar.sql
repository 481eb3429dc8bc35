-- Which parts of the calendar vary in a column of dates.
-- In: rows, the source; kept, which of them count; days, since 1970; checks, on that.
-- Out: one row, with the checks.
WITH column_days AS (
    SELECT {days} AS days FROM {rows} AS source WHERE {kept} @fence()
)
SELECT {checks} FROM column_days
