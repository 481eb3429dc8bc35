-- Two keys that give the number x a narrow bucket: its side of a centre, and the logarithm of its
-- distance. The offset keeps round numbers off the edges, where engines might round differently.
-- In: centre; infinity, as a float.
sign(x - ({centre})),
    CASE WHEN x <> {centre} AND abs(x) < {infinity}
        THEN floor(512 * ln(abs(x - ({centre}))) + 0.318309886e0)
    END
