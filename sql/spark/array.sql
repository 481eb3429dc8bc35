-- In: values, separated by commas.
array({values})
