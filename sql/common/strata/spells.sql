-- In: the step `ranged`, with days; epochs (day, epoch, era); half a chunk, or 0 where rows have
--     weights.
-- Out: the same rows, with the spell of time that each stratum is confined to. A stratum is either
--      one chunk, in which words can mask what was not on sale, or else within one epoch.
WITH counted AS (
    SELECT
        ranged.*, epoch, era,
        count(*) OVER (PARTITION BY context, era, rest_range) AS ever,
        count(*) OVER (PARTITION BY context, era, rest_range, epoch) AS in_epoch,
        CAST(rank() OVER (PARTITION BY context, era, rest_range ORDER BY epoch) AS BIGINT) - 1 AS earlier
    FROM ranged
    JOIN {epochs} AS epochs ON epochs.day = ranged.day
)
SELECT
    counted.*,
    CASE
        WHEN ever <= 2 * {half} THEN 0
        WHEN in_epoch > {half} THEN -1 - epoch
        ELSE @shift_right(earlier, 5)
    END AS spell
FROM counted
