-- In: days.
toMonth(addDays(toDate32('1970-01-01'), toInt32(floor({days})))) - 1
