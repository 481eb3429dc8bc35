-- A 64-bit word with only the bit of one basket set. In: basket, not negative.
(CAST(1 AS BIGINT) << CAST({basket} & 63 AS INTEGER))
