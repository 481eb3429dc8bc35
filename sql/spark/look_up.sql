-- Spark's arrays count from 0, and it gives the place 0 to a text that is not there.
try_element_at(array({codes}), CAST(nullif(array_position(array({texts}), {value}), 0) AS INT))
