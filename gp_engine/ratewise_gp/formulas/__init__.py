"""Formulas: computing their text, and going between that text and SymPy's expressions.

Only `computing` is needed to run a saved formula, and it alone does not import SymPy.
"""
