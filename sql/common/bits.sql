-- The operators on 64-bit words. No other query spells one: it writes @bit_and(x, y), and so on.
-- An engine's own bits.sql replaces only the lines that it has. Arguments fill the placeholders
-- in the order in which those first appear.
@bit_and(a, b) = ({a} & {b})
@bit_or(a, b) = ({a} | {b})
@bit_not(word) = (~{word})
@shift_left(word, places) = ({word} << {places})
@shift_right(word, places) = ({word} >> {places})
-- The number of bits that are set.
@bit_count(word) = bit_count({word})
-- An aggregate: the bits that are set in any row.
@bit_union(word) = bit_or({word})
-- The word in which only bit `number` modulo 64 is set. The number is not negative.
@bit(number) = @shift_left(CAST(1 AS BIGINT), CAST(@bit_and({number}, 63) AS INTEGER))
