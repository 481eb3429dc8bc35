-- In: array; condition.
arrayExists(x -> ifNull({condition}, 0), {array})
