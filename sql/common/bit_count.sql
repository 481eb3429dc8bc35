-- The number of bits set. In: word.
bit_count({word})
