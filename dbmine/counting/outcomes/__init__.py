"""Counts, and sums of one outcome, over the cells of a wide table's columns.

`terms` codes the columns, and `outcome_counter` stages them and has the engine sum the outcome.
"""
