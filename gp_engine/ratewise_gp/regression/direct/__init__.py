"""The direct search: formulas that least squares finds without evolution.

Many laws are linear once the target is transformed. `products` fits the target's logarithm, and
`sums` the target, its inverse, its square and so on. Both pick a few columns from a large library
that `library` describes. They only propose; `judging` tunes and compares what they find.
"""
