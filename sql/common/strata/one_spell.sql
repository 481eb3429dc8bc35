-- In: the step `ranged`. Out: the same, in a run where time plays no part.
SELECT ranged.*, 0 AS epoch, 0 AS era, 0 AS spell FROM ranged
