-- In: values.
[{values}]
