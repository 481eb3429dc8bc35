-- The times that lie about a duration after another. Beside a time of day, whole days do not count.
-- In: times, in days, and durations, each a union of unpivot_number; units, a query for the
--     seconds in each, as unit_seconds; least, a share.
-- Out: (later, earlier, duration, unit_seconds) that fit to within a unit in that share of rows.
WITH times AS ({times}),
durations AS ({durations}),
units AS ({units}),
gaps AS (
    SELECT one.place AS place, one.k AS later, other.k AS earlier, one.x - other.x AS gap,
        greatest(one.clock, other.clock) AS wraps
    FROM times AS one
    JOIN times AS other ON one.place = other.place
    WHERE one.k <> other.k
),
misses AS (
    SELECT gaps.later AS later, gaps.earlier AS earlier, durations.k AS duration,
        units.unit_seconds AS unit_seconds, gaps.wraps AS wraps,
        gaps.gap - durations.x * units.unit_seconds / 86400 AS miss
    FROM gaps
    JOIN durations ON gaps.place = durations.place
    CROSS JOIN units
    WHERE gaps.wraps = 0 OR units.unit_seconds < 86400
)
SELECT later, earlier, duration, unit_seconds
FROM misses
GROUP BY later, earlier, duration, unit_seconds
HAVING count(CASE WHEN abs(miss - wraps * floor(miss + 0.5)) * 86400 < unit_seconds THEN 1 END)
    >= {least} * count(*)
