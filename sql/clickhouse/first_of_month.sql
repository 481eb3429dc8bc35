-- In: year; month.
makeDate32({year}, {month}, 1)
