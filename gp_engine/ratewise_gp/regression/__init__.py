"""Formulas from tables of numbers.

A table is held transposed throughout: an array's row is one input, or the target, and its columns
are the table's rows. `columns` reads it and `scaling` brings it to a common size. Evolution then
works on the genomes of `representation`, adding `phrases` to them, while `kernels` repairs, tunes
and scores them. `writing` turns the best into text in the table's own units.
"""
