-- In: values; place.
[{values}][{place} + 1]
