-- One column of bitmaps.sql. In: the number of a segment's last word; the number of this one.
@bit_union(CASE WHEN @bit_and(word, {last}) = {number} THEN bits ELSE 0 END) AS w{number}
