-- A text in lower case, in any alphabet. In: text.
lower({text})
