-- The word of all a chunk's members.
@bit_or(@bit_or(in0, in1), in2)
