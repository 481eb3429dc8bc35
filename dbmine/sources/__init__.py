"""Files, frames and databases, read as one relation with fixed column names.

`opening` makes a `Source`, by way of `files/`, `lake/` or the modules beside it.
`guessing/` settles its layout, and `layouts/` and `wide/` write that as SQL.
`inspection/` and `spelling/` serve them.
"""
