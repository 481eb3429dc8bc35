"""The causal graph of a wide table's columns, and the command `test`.

`discovery.find_graph` lists the steps. Those of the search itself (`proposal`, `completion`,
`skeleton`, `directions`) know only the two `protocols`, which `bdeu` and `g2_test` implement for
categories, and `additive_model` and `additive_test` for tables with numbers.
"""
