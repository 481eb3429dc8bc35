-- The tokens of a document, as an array: runs of Unicode letters, digits and marks. In: text.
regexp_extract_all({text}, '[\p{{L}}\p{{N}}\p{{M}}]+')
