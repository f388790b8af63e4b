"""Benchmark problems, and the types in which a problem is declared."""
