-- An array cannot be NULL. In: text; separator.
if({text} IS NULL, [], splitByString({separator}, ifNull({text}, '')))
