-- In: text; pattern.
({text} ~ {pattern})
