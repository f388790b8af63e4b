"""The demo and the costly search, run as a user runs them."""

import re
import socket

import pytest

from tests.examples.support import run_python_example


def test_the_demo_moves_the_step_beats_every_fixed_one_and_stops_its_daemon():
    output = run_python_example("demo.py")
    steps = [float(step) for step in re.findall(r"(\S+) +#+$", output, re.MULTILINE)]
    *fixed, tuned = map(float, re.findall(r"with .*: (\S+)$", output, re.MULTILINE))
    assert steps[-1] < steps[0] / 1000
    assert tuned < min(fixed) / 1000
    port = int(re.search(r"listening on 127\.0\.0\.1:(\d+)", output)[1])
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))


def test_the_costly_search_gets_more_for_its_money_than_with_the_large_model():
    lines = run_python_example("costly_search.py").splitlines()
    fixed, tuned = (float(line.split(": ")[1]) for line in lines)
    assert tuned < fixed
