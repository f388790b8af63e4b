"""The curves that measurements follow: sums of products of known shapes, with inner constants.

`shapes` lists them, `curve` fits one such sum, and `search` grows the sums. Like the direct search
they only propose, and `judging` compares what they find with all other formulas.
"""
