-- In: field; days.
extract({field} FROM addDays(toDate32('1970-01-01'), toInt32(floor({days}))))
