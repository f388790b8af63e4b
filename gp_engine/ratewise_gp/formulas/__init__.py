"""Expressions of float arithmetic: computing, simplifying and writing them."""
