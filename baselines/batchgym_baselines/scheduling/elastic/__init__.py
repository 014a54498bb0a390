"""Simulated annealing of batches on a time grid, with elastic stocks.

A plan may run short of a material or overflow a tank, at a price. That lets a move add, drop or shift one batch of a
chain, after which further moves mend what it broke. The prices rise until nothing is broken, and an LP sets the sizes.
"""
