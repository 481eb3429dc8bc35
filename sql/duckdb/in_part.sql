-- Whether a value falls in one of some parts, which are about equal. In: value; parts; part.
hash({value}) % {parts} = {part}
