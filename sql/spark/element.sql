-- Spark's brackets count from 0. In: values; place.
array({values})[{place}]
