-- PostgreSQL counts the bits of a bit string only.
@bit_count(word) = bit_count(CAST({word} AS BIT(64)))
