-- What a group of a regular expression matches first in a text, or NULL. In: text; pattern; place.
nullif(regexp_extract({text}, {pattern}, {place}), '')
