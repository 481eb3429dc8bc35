-- The hour, from 0. The small term makes up for rounding in the fraction. In: days, since 1970.
floor(24 * ({days} - floor({days})) + 1e-6)
