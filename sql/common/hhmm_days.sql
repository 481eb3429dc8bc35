-- A time of day written as 1345, as a fraction of a day. Each hour counts 40 more than its minutes,
-- and 2400 is midnight. In: number, a float.
(({number} - 40 * floor({number} / 100)) / 1440 - floor({number} / 2400))
