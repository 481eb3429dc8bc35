-- In: value.
toFloat64({value})
