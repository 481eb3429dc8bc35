-- In: text; pattern.
split({text}, {pattern})
