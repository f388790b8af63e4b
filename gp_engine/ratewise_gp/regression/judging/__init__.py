"""Tuning, shortening and comparing formulas, whichever search they came from.

A formula is a SymPy expression in the table's own units. Its floats are free constants, and its
other numbers are exact. Floats of the same size are one constant, so `free` makes each new one
differ from the others. All lengths and prices are in nats.
"""
