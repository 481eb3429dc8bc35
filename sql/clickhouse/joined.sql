-- ClickHouse's `concat_ws` gives NULL if any text is. In: separator; texts.
arrayStringConcat([{texts}], {separator})
