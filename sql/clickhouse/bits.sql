-- ClickHouse has functions in place of operators.
@bit_and(a, b) = bitAnd({a}, {b})
@bit_or(a, b) = bitOr({a}, {b})
@bit_not(word) = bitNot({word})
@shift_left(word, places) = bitShiftLeft({word}, {places})
@shift_right(word, places) = bitShiftRight({word}, {places})
@bit_count(word) = bitCount({word})
@bit_union(word) = groupBitOr({word})
