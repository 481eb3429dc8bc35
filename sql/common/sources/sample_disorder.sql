-- In: the first rows of a source; some columns' texts, as x0, x1, ...; two sums of counts over them.
-- Out: one row, of the cells that repeat an earlier one of their row, and those that follow a blank.
WITH cells AS (
    SELECT {texts} FROM {rows} AS sampled
)
SELECT {repeats} AS repeats, {gaps} AS gaps FROM cells
