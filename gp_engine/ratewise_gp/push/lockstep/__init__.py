"""Running a program once for all the cases on which it takes the same path.

This is how a GPU runs threads (SIMT), and the words are the same. Each case has a *lane*. A value
is *uniform* if all lanes have the same one, and otherwise *varies*. Lanes *diverge* when a value
that varies decides what happens next.

    lanes       which cases run together, and what happens when they diverge
    handles     how one word on a stack stands for a value in each lane
    roles       which values each instruction reads, and to what end
    computing   instructions that make new values, lane by lane
    stepping    the loop, and the instructions that can diverge

All lanes share one machine, so their stacks always have the same depths. Steps that read only
uniform values are made by the plain interpreter.
"""
