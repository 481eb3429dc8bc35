-- A date has no hour, even in a zone whose clocks skip midnight. In: value.
if(toTypeName({value}) LIKE '%DateTime%',
    3600 * toHour(toDateTime64({value}, 0)) + 60 * toMinute(toDateTime64({value}, 0))
        + toSecond(toDateTime64({value}, 0)), 0)
