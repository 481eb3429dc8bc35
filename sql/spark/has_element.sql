-- In: array; condition.
exists({array}, x -> {condition})
