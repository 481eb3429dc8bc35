"""Files as people save them, streamed into a relation whose values are never retyped."""
