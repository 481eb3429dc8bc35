-- The whole seconds from midnight to a timestamp. In: value.
3600 * extract(HOUR FROM {value}) + 60 * extract(MINUTE FROM {value})
    + floor(extract(SECOND FROM {value}))
