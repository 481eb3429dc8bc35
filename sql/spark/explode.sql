-- In: array.
explode({array})
