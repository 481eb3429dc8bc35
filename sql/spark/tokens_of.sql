-- In: text.
regexp_extract_all({text}, '[\\p{{L}}\\p{{N}}\\p{{M}}]+', 0)
