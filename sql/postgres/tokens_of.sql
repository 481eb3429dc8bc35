-- In: text; letters, the content of a bracket expression.
regexp_split_to_array({text}, '[^{letters}]+')
