"""The interpreter against what the paper's own system returned on generated cases."""

import json
import math

import numpy as np

from ratewise_gp.compiling.intrinsics import pointer
from ratewise_gp.compiling.jit import kernel
from ratewise_gp.push.encoding import Data, decode_item, decode_value
from ratewise_gp.push.genes import Constant
from ratewise_gp.push.instructions.registry import STACK_NAMES
from ratewise_gp.push.interpreter.loop import run
from ratewise_gp.push.interpreter.translation import translate
from ratewise_gp.push.machine import items, state
from ratewise_gp.push.running import kernels
from ratewise_gp.push.running.memory import Memory
from ratewise_gp.values.types import TYPES
from ratewise_gp.values.words import KIND_SHIFT, PAYLOAD, SIZE_BITS

TAGS = {"f": "float", "c": "char", "s": "string", "vi": "vector_integer", "vf": "vector_float"}


@kernel
def load(words, genes):
    m = pointer(words, 0)
    kernels.load(m, translate(m, pointer(genes, 0), len(genes)))


@kernel
def step(words):
    run(pointer(words, 0), 1)


def read_cases(reference_data, name):
    return [json.loads(line) for line in (reference_data / "push" / name).read_text().splitlines()]


def parse(value):
    if isinstance(value, list):
        return [parse(item) for item in value]
    if isinstance(value, dict):
        [(tag, content)] = value.items()
        return Constant(TAGS[tag], content)
    if isinstance(value, str):
        return value
    return Constant("boolean" if isinstance(value, bool) else "integer", value)


def limited(item):
    """Our literals are limited when they are made, the reference's when they are pushed."""
    if isinstance(item, Constant) and item.type in ("integer", "float"):
        return Constant(item.type, max(-(10**6), min(10**6, item.value)))
    return item


def points(item):
    return 1 + sum(map(points, item)) if isinstance(item, list) else 1


def encode(data, item):
    if not isinstance(item, list):
        return int(data.genome([limited(item)], 2)[0])
    address = data.store([len(item), *(encode(data, child) for child in item)])
    return items.BLOCK << KIND_SHIFT | address << SIZE_BITS | points(item)


def decode(memory, word):
    if word >> KIND_SHIFT != items.BLOCK:
        return decode_item(word, memory.words)
    at = (word & PAYLOAD) >> SIZE_BITS
    children = memory.words[at + 1 : at + 1 + memory.words[at]]
    return [decode(memory, child) for child in children.tolist()]


def store_inputs(data, case):
    inputs = case.get("inputs", {})
    return data.store([encode(data, parse(inputs[name])) for name in sorted(inputs)])


def stacks_of(memory, names):
    def read(name, word):
        if name == "exec":
            return decode(memory, word)
        return Constant(name, decode_value(name, word, memory.words))

    stacks = {name: [read(name, word) for word in memory.stack(name)] for name in names}
    return {name: stack for name, stack in stacks.items() if stack}


def agree(ours, theirs, tolerance):
    if isinstance(ours, dict):
        return ours.keys() == theirs.keys() and all(
            agree(ours[name], theirs[name], tolerance) for name in ours
        )
    if isinstance(ours, list | tuple) and isinstance(theirs, list | tuple):
        return len(ours) == len(theirs) and all(
            agree(a, b, tolerance) for a, b in zip(ours, theirs, strict=True)
        )
    if isinstance(ours, Constant) and isinstance(theirs, Constant):
        return ours.type == theirs.type and agree(ours.value, theirs.value, tolerance)
    if isinstance(ours, float):
        return math.isclose(ours, theirs, rel_tol=tolerance)
    return ours == theirs


def tolerance_of(case, f32):
    tags = case.get("tags", [])
    return f32 if "f32" in tags else 1e-9 if "libm" in tags else 0.0


def expected(stacks):
    return {name: parse(stack) for name, stack in stacks.items()}


def test_every_instruction_case(reference_data):
    cases = read_cases(reference_data, "instruction-cases.jsonl")
    data, prepared = Data(), []
    for case in cases:
        before = expected(case["before"])
        code = [case["instruction"], *before.pop("exec", [])]
        stacks = {
            name: [data.value(name, item.value) for item in stack] for name, stack in before.items()
        }
        stacks["exec"] = [encode(data, item) for item in code]
        prepared.append((stacks, store_inputs(data, case)))
    memory, failures = Memory(data, 1, printing=True), []
    words = memory.words
    for case, (stacks, inputs) in zip(cases, prepared, strict=True):
        load(words, np.empty(0, np.int64))
        for name, stack in stacks.items():
            index = STACK_NAMES.index(name)
            bottom = state.STACKS + index * state.STACK_WORDS
            words[index], words[bottom : bottom + len(stack)] = len(stack), stack[::-1]
        for char in case.get("print_before", ""):
            words[words[state.PRINTED]] = ord(char)
            words[state.PRINTED] += 1
        words[state.INPUTS] = inputs
        step(words)
        after = stacks_of(memory, (*TYPES, "exec"))
        if not (
            agree(after, expected(case["after"]), tolerance_of(case, f32=1e-7))
            and memory.output("print", 0) == case.get("print_after", "")
        ):
            failures.append((case, after))
    assert len(cases) == 3453
    assert failures == []


def test_every_program_case(reference_data):
    program_cases = read_cases(reference_data, "program-cases.jsonl")
    data, failures = Data(), []
    prepared = [
        (data.genome(parse(case["genome"]), 2), store_inputs(data, case)) for case in program_cases
    ]
    limits = {case["step_limit"] for case in program_cases}
    memories = {limit: Memory(data, limit, printing=True) for limit in limits}
    for line, (case, (genome, inputs)) in enumerate(zip(program_cases, prepared, strict=True), 1):
        memory = memories[case["step_limit"]]
        if "program" in case:
            load(memory.words, genome)
            assert decode(memory, memory.stack("exec")[0]) == parse(case["program"])
        steps = memory.run(genome, inputs)
        ours = steps, len(memory.stack("exec")), memory.output("print", 0)
        # A tangent near its pole magnifies the reference's rounding to 32 bits.
        tolerance = tolerance_of(case, f32=1e-3 if "float_tan" in case["genome"] else 1e-5)
        if ours != (case["steps"], case["exec_depth"], case["print"]) or not agree(
            stacks_of(memory, TYPES), expected(case["stacks"]), tolerance
        ):
            failures.append((line, case.get("tags")))
    assert len(program_cases) == 1348
    assert failures == []
