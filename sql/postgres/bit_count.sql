-- PostgreSQL counts the bits of a bit string only. In: word.
bit_count(CAST({word} AS BIT(64)))
