-- The date on which a month begins. In: year; month.
make_date({year}, {month}, 1)
