"""Typed programs: the language in which `synthesize` solves a user's examples.

A program has an expression for each output, in which every instruction has arguments of the types
that it needs. So no instruction is ever skipped, and each program can be written as Python.
"""
