-- In: text; pattern.
regexp_like({text}, {pattern})
