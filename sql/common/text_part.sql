-- One of the parts of a text, between unit separators. In: text; place, which counts from 1.
split_part({text}, @unit_separator(), {place})
