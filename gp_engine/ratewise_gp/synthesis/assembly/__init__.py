"""Assembling a text from fields of the inputs, as Flash Fill does (Gulwani, POPL 2011).

Evolution needs many examples, and a path of ever better programs. Most jobs on a spreadsheet give
neither, but their output shows its parts. `fields` tries short chains of `steps` on the inputs,
`joining` finds the cheapest ways to spell the outputs from those, and `branching` tells kinds of
row apart. What they make is a typed program like any other.
"""
