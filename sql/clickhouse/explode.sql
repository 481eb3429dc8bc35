-- In: array.
arrayJoin({array})
