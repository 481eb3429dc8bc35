-- A float, rounded so that sums of such floats are exact in any order. In: value; big, a float
-- above any sum.
(({value} + {big}) - {big})
