"""Learning rates for a training loop in any framework."""

import copy
import uuid
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Self, SupportsFloat

from ratewise._errors import InvalidArgumentError
from ratewise._experiments.experiment import Experiment
from ratewise._training.checks import check_number, check_patience
from ratewise._training.delivery import Report
from ratewise._training.recording import Recording, find_rate
from ratewise._training.rewards import TrainingRewards

_STATE_VERSION = 1


class LearningRateTuner:
    """Hands a training loop a learning rate for each step, and reports one outcome for each.

        with ratewise.LearningRateTuner(experiment) as tuner:
            for batch in batches:
                loss, gradient = loss_and_gradient(weights, batch)
                gain = gradient @ (previous - weights)
                previous, weights = weights, weights - tuner.rate * gradient
                tuner.step(loss, gain)

    The service is called in batches on another thread. If it goes away, the last rates stay in use,
    one `RuntimeWarning` is given, and the outcomes are sent when it is back. If the experiment has
    been used and no state is loaded, the run gets a numbered one of its own. Not thread-safe.

    Args:
        experiment: Of kind "learning-rate", with its budget in steps. Among several parameters, the
            learning rate is the one named "lr", "learning_rate" or "rate".
        patience: Seconds that training may wait for rates that are late. Time spent waiting is
            earned back at 5% of the time spent training. A seeded run repeats exactly as long as
            its patience lasts.
    """

    def __init__(self, experiment: Experiment, *, patience: float = 0.5) -> None:
        check_patience(patience)
        self._rate_name = find_rate(experiment)
        self._budget = experiment.settings.budget
        self._batch = min(max(self._budget // 200, 5), 50) if self._budget else 10
        self._recording = Recording(experiment, self._batch, patience)
        self._rewards = TrainingRewards(open_ended=not self._budget)
        self._run = uuid.uuid4().hex
        self._steps = 0
        self._last_values = self._recording.values(0)
        self._unsent: list[tuple[dict[str, float], SupportsFloat, SupportsFloat | None]] = []

    @property
    def experiment(self) -> Experiment:
        """The experiment of this run: the one given, or a numbered one if that was in use."""
        return self._recording.experiment

    @property
    def rate(self) -> float:
        """The learning rate for the coming step."""
        return self.values[self._rate_name]

    @property
    def values(self) -> dict[str, float]:
        """Every parameter's value for the coming step, by name."""
        self._begin()
        return self._recording.values(self._steps)

    def step(self, loss: SupportsFloat, gain: SupportsFloat | None = None) -> None:
        """Record a step that was taken with the current values, and move on to the next ones.

        Both arguments are read only once in a batch of steps, so that they can stay on a GPU.

        Args:
            loss: The loss that the gradient is of, before the update. NaN or an infinity makes
                the step before a failed outcome.
            gain: This step's gradient, dotted with the weights before the last update minus the
                weights after it: what that update did for a batch it had not seen. Without it the
                reward is the drop in loss from batch to batch, which is far noisier.
        """
        check_number("loss", loss)
        if gain is not None:
            check_number("gain", gain)
        values = self.values
        self._unsent.append((self._last_values, loss, gain))
        self._last_values = values
        self._steps += 1
        if self._steps % self._batch == 0 or self._steps == self._budget:
            self._recording.exchange(self._reports())
            if self._steps == self._budget:
                self._recording.courier.settle()

    def close(self, timeout: float = 5.0) -> None:
        """Send the outcomes still held, unless the service is silent for `timeout` seconds."""
        self._recording.close(self._reports(), timeout)

    def state_dict(self) -> dict[str, Any]:
        """Return plain lists, numbers and strings to keep in a checkpoint, unsent outcomes too."""
        state = {
            "version": _STATE_VERSION,
            "run": self._run,
            "steps": self._steps,
            "last_values": self._last_values,
            "rewards": asdict(self._rewards),
            "unsent": [[values, float(loss), _read(gain)] for values, loss, gain in self._unsent],
        }
        return copy.deepcopy(state) | self._recording.state()

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        """Carry on from `state_dict`. Steps that the service has counted are not counted again."""
        if state.get("version") != _STATE_VERSION:
            raise InvalidArgumentError(
                f"this is not a state of version {_STATE_VERSION} from state_dict:"
                f" its version is {state.get('version')!r}"
            )
        if state["drawn"].keys() != self._recording.drawn.keys():
            raise InvalidArgumentError(
                f"the state has the parameters {', '.join(state['drawn'])},"
                f" but the experiment has {', '.join(self._recording.drawn)}"
            )
        state = copy.deepcopy(dict(state))
        self._run, self._steps = state["run"], state["steps"]
        self._last_values = state["last_values"]
        self._rewards = TrainingRewards(**{"first_loss": None} | state["rewards"])
        self._unsent = [tuple(step) for step in state["unsent"]]
        self._recording.restore(state, begun=self._steps > 0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _begin(self) -> None:
        if not self._recording.begun:
            self._recording.begin()
            self._last_values = self._recording.values(0)

    def _reports(self) -> list[Report]:
        if not self._unsent:
            return []
        unsent, self._unsent = self._unsent, []
        losses = [float(loss) for _, loss, _ in unsent]
        report = Report(
            run=self._run,
            first=self._steps - len(unsent),
            values={name: [values[name] for values, _, _ in unsent] for name in unsent[0][0]},
            rewards=[
                self._rewards.reward(values[self._rate_name], loss, _read(gain))
                for (values, _, gain), loss in zip(unsent, losses, strict=True)
            ],
            losses=losses,
        )
        return [report]


def _read(gain: SupportsFloat | None) -> float | None:
    return None if gain is None else float(gain)
