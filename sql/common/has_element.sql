-- Whether an array has an element `x` that meets a condition. In: array; condition.
EXISTS (SELECT 1 FROM unnest({array}) AS elements(x) WHERE {condition})
