-- Spark's row_number needs an ORDER BY.
monotonically_increasing_id()
