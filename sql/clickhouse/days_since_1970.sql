-- In: date.
toInt32(toDate32({date}))
