-- In: value.
toString({value})
