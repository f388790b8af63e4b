"""Instructions whose first argument is a block, which runs once for each element of the second.

In a block, `item` is the element, and in that of `reduce`, `total` is the result so far. A block
holds no other block.
"""

from dataclasses import replace

from ratewise_gp.typed.library.registry import FILTER, MAP, REDUCE, declared, register

for _role, _name, _signature, _python in (
    (MAP, "map", "T [O] -> [T]", "[a for item in b]"),
    (FILTER, "filter", "bool [O] -> [O]", "[item for item in b if a]"),
    (REDUCE, "reduce", "P [O] P -> P", "functools.reduce(lambda total, item: a, b, c)"),
):
    for _entry in declared(_name, _signature, _python):
        register(replace(_entry, role=_role))
