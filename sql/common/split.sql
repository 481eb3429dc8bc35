-- The parts of a text, as an array. In: text; separator, a constant; pattern, which matches it.
string_to_array({text}, {separator})
