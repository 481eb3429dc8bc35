-- An array cannot be NULL. In: text; pattern.
extractAll(ifNull({text}, ''), {pattern})
