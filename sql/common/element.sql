-- An element of a constant array. In: values, separated by commas; place, which counts from 0.
(ARRAY[{values}])[{place} + 1]
