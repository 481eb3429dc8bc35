-- After the word `array`, Spark's parser takes >> for the end of a type.
@shift_right(word, places) = shiftright({word}, {places})
