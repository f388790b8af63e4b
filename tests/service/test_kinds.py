from typing import get_args

from ratewise._experiments.settings import KIND_NUMBERS, Kind
from ratewise_service.controllers.kinds import KINDS, kind_of
from ratewise_service.controllers.registry import ALGORITHMS


def test_the_table_the_proto_and_the_clients_type_name_the_same_kinds():
    assert set(KINDS) == set(KIND_NUMBERS) == set(get_args(Kind))


def test_an_algorithm_of_a_kind_is_registered_and_belongs_to_that_kind_alone():
    for name, kind in KINDS.items():
        assert set(kind.algorithms) <= set(ALGORITHMS)
        assert {kind_of(algorithm) for algorithm in kind.algorithms} == {name}


def test_an_algorithms_name_says_nothing_of_its_kind():
    assert kind_of("step-size-like") == kind_of("paper") == "mutation-rate"
