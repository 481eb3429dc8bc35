"""Counts, and sums of one outcome, over the cells of a wide table's columns.

`terms` codes the columns, `outcome_rows` stages them, and `outcome_counter` has the engine sum the
outcome.
"""
