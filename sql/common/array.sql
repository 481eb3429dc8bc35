-- An array. In: values, separated by commas.
ARRAY[{values}]
