-- ClickHouse's `lower` knows only ASCII. In: text.
lowerUTF8({text})
