-- In: days.
toDayOfYear(addDays(toDate32('1970-01-01'), toInt32(floor({days}))))
