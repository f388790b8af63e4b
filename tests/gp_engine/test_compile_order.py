"""A routine computes the same whichever kernel had it compiled."""

from ratewise_gp.compiling.jit import inline, numeric


def test_a_routine_does_not_inherit_the_reordering_of_its_first_caller():
    @inline
    def absorbed(a, b):
        return (a + b) - a

    @numeric
    def caller(a, b):
        return absorbed(a, b)

    caller(1e20, 1.0)
    assert "reassoc" not in absorbed.inspect_llvm(absorbed.signatures[0])
