"""The direct search: formulas that least squares finds without evolution.

Many laws are linear once the target is transformed. `products` fits the target's logarithm, and
`sums` the target, its inverse, its square and so on. They pick a few of very many `factors` or
`terms`, which are made of what `library` holds, by the least squares of `screening`. They only
propose; `judging` tunes and compares what they find.
"""
