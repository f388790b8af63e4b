"""Formulas from tables of numbers."""
