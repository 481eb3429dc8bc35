-- In: text; pattern.
match({text}, {pattern})
