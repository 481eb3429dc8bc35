-- ASCII's unit separator, which stands between several values in one text.
chr(31)
