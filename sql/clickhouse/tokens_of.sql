-- In: text.
extractAll(ifNull({text}, ''), '[\\p{{L}}\\p{{N}}\\p{{M}}]+')
