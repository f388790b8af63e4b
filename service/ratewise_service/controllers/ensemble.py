"""`auto` for searches: specialists where their assumptions hold, and a tally everywhere else.

The success rule, the survival rule and the joint controller are much the best on the searches that
they were made for, and worse than uniform draws on some others. `_selection` tells from the errors
what kind of search this is, and each sample comes from whichever suits it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from ratewise_service.controllers._merit import Merits
from ratewise_service.controllers._prices import Prices
from ratewise_service.controllers._rounds import Rounds
from ratewise_service.controllers._selection import Selection
from ratewise_service.controllers._tally import Tally
from ratewise_service.controllers.base import (
    Controller,
    Curve,
    Floats,
    Interaction,
    Outcomes,
    Setup,
    State,
    state_under,
)
from ratewise_service.controllers.joint import StandingJointController
from ratewise_service.controllers.mutation_rate import MutationRateController
from ratewise_service.controllers.registry import AUTO_JOINT
from ratewise_service.controllers.step_size import HastyStepSizeController

_SUCCESS_RULE = "step-size-3"
_RULES: dict[str, type[Controller]] = {
    _SUCCESS_RULE: HastyStepSizeController,
    "mutation-rate-3": MutationRateController,
}
_WIDEST_TALLY = 14.0
"""In nats. Only the success rule can find a step size's scale in a wider range."""
_NARROW = math.log(100) + 1e-9
"""In a population, a range within this span holds a weight or a blend rather than a scale."""
_OPEN_RANGE = 9.99
"""A mutation rate's range this wide, like the default, says nothing of where to look."""
_TOLERANT, _PLUS_SELECTION = 0.25, 0.08
_HELD_BESIDE_JOINT = 0.5
"""Of the joint controller's values, this times the tally's share are the initial one instead."""


class _Part(Protocol):
    def state(self) -> State: ...

    def restore(self, state: State) -> None: ...


class Ensemble:
    """Keeps the contract of `base.Controller`, for several parameters at once."""

    def __init__(
        self, setups: Sequence[Setup], algorithms: Sequence[str], error_scale: float = 0.0
    ) -> None:
        self._setups = setups
        self._joint_rows = [row for row, name in enumerate(algorithms) if name == AUTO_JOINT]
        self._rule_names = {row: name for row, name in enumerate(algorithms) if name in _RULES}
        self._tallies = {
            row: Tally(setup)
            for row, setup in enumerate(setups)
            if algorithms[row] != _SUCCESS_RULE or setup.high - setup.low <= _WIDEST_TALLY
        }
        self._prices = {row: Prices() for row in self._rule_names if row in self._tallies}
        self._rounds, self._selection = Rounds(setups[0]), Selection(error_scale)
        self._merits = Merits()
        self._build_specialists()
        self._route()
        self._fixed_bytes = sum(array.nbytes for array in self.state().values())

    def sample(self, count: int, rng: np.random.Generator) -> list[Floats]:
        """Draw a row of positions for each parameter."""
        regime = self._selection.regime
        drawn = {
            row: self._rules[row].sample(count, rng)
            if row in self._ruled
            else self._tallies[row].sample(count, rng, regime)
            for row in range(len(self._setups))
            if row not in self._joint_rows or self._joint_share < 1
        }
        if self._joint and self._joint_share:
            vectors = self._joint.sample(count, rng)
            chosen = rng.random(count) < self._joint_share if self._joint_share < 1 else None
            for row, own in zip(self._joint_rows, vectors, strict=True):
                if (initial := self._setups[row].initial) is not None:
                    held = _HELD_BESIDE_JOINT * self._tallies[row].hold(regime)
                    own[rng.random(count) < held] = initial
                drawn[row] = own if chosen is None else np.where(chosen, own, drawn[row])
        return [drawn[row] for row in range(len(self._setups))]

    def update(self, outcomes: Outcomes) -> None:
        """Teach every member, whichever of them drew the positions."""
        positions, rewards, distances, errors, costs = outcomes
        if not len(rewards):
            return
        if self._rounds.note(len(rewards)):
            self._build_specialists()
            self._route()
        for row, rule in self._rules.items():
            rule.update(positions[row], rewards)
        standings = None
        # Without errors or costs the specialists stay in charge, and a tally would go unread.
        if self._tallies and (self._tallying or errors is not None or costs is not None):
            standings = self._teach_tallies(outcomes)
            self._route()
        if self._joint:
            if self._selection.regime.population < 0.5 or errors is None:
                standings = None
            own = [positions[row] for row in self._joint_rows]
            self._joint.update(own, rewards, distances, standings, costs)

    def curves(self) -> list[Curve]:
        """Each parameter's curve, from the member that draws most of its samples."""
        curves = {row: self._rules[row].curve() for row in self._ruled}
        if self._joint and self._joint_share >= 0.5:
            curves.update(zip(self._joint_rows, self._joint.curves(), strict=True))
        return [
            curves.get(row) or self._tallies[row].curve(self._selection.regime)
            for row in range(len(self._setups))
        ]

    def interactions(self) -> list[Interaction]:
        rows = self._joint_rows
        return [
            replace(table, parameters=(rows[table.parameters[0]], rows[table.parameters[1]]))
            for table in (self._joint.interactions() if self._joint else ())
        ]

    def state(self) -> State:
        parts = {"rounds.": self._rounds, **self._parts()}
        return {
            prefix + key: array
            for prefix, part in parts.items()
            for key, array in part.state().items()
        }

    def restore(self, state: State) -> None:
        self._rounds.restore(state_under("rounds.", state))
        self._build_specialists()
        for prefix, part in self._parts().items():
            part.restore(state_under(prefix, state))
        self._route()

    @property
    def nbytes(self) -> int:
        specialists = sum(rule.nbytes for rule in self._rules.values())
        return self._fixed_bytes + specialists + (self._joint.nbytes if self._joint else 0)

    def _build_specialists(self) -> None:
        setups = [replace(setup, round_size=self._rounds.size) for setup in self._setups]
        self._rules: dict[int, Controller] = {
            row: _RULES[name](setups[row]) for row, name in self._rule_names.items()
        }
        joined = [setups[row] for row in self._joint_rows]
        self._joint = StandingJointController(joined) if joined else None

    def _teach_tallies(self, outcomes: Outcomes) -> Floats:
        """Return the standings. One table gives the compiled code arrays of one type."""
        positions, rewards, distances, errors, costs = outcomes
        table = np.empty((9, len(rewards)))
        table.fill(np.nan)
        table[0], standings = rewards, table[5:8]
        if distances is not None:
            table[1] = distances
        if costs is not None:
            table[2] = costs
            for row, prices in self._prices.items():
                prices.update(positions[row], costs)
        if errors is not None:
            table[3:5] = errors
            self._selection.observe(table[3:5], table[0], self._rounds.size, standings)
        merits = self._merits.judge(table, standings, self._selection.regime.walking)
        for row, tally in self._tallies.items():
            table[8] = positions[row]
            tally.update(table[8], merits, self._rounds.size)
        return standings

    def _route(self) -> None:
        """The joint controller suits a population that keeps its best, and a chain only in part."""
        regime = self._selection.regime
        self._ruled = {row for row in self._rule_names if self._suits_its_rule(row)}
        share = 0.4 + regime.population * (0.81 - 1.12 * regime.tolerance) - 0.4 * regime.walking
        self._joint_share = min(max(share, 0.0), 1.0) if self._joint_rows else 1.0
        self._tallying = (
            self._joint_share < 1
            or len(self._ruled) + len(self._joint_rows) < len(self._setups)
            or any(self._setups[row].initial is not None for row in self._joint_rows)
        )

    def _suits_its_rule(self, row: int) -> bool:
        if row not in self._tallies:
            return True
        if self._prices[row].matter:
            return False
        setup, regime = self._setups[row], self._selection.regime
        span, tolerant = setup.high - setup.low, regime.tolerance > _TOLERANT
        if self._rule_names[row] == _SUCCESS_RULE:
            if regime.scalar and regime.population > 0.5:
                return not tolerant and span > _NARROW
            return not (tolerant and regime.stepwise > 0.5) and regime.unselected < 0.5
        unguided = span >= _OPEN_RANGE and setup.initial is None
        if not regime.scalar:
            return unguided or self._rounds.size == 1
        if regime.population < 0.5:
            return not tolerant and setup.high <= 0
        # The rule's bold rates pay only where good parents outlive their harmed children.
        if regime.veterans is None:
            return unguided
        return regime.veterans > _PLUS_SELECTION and setup.initial is None and setup.high <= 0

    def _parts(self) -> Mapping[str, _Part]:
        return {
            **({"selection.": self._selection, "merits.": self._merits} if self._tallies else {}),
            **{f"tally{row}.": each for row, each in self._tallies.items()},
            **{f"prices{row}.": each for row, each in self._prices.items()},
            **{f"rule{row}.": each for row, each in self._rules.items()},
            **({"joint.": self._joint} if self._joint else {}),
        }
