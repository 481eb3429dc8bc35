-- As text, so that NaN is one group. In: value.
toString({value})
