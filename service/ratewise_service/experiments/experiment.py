"""One experiment in memory: a cache of its log, brought up to date before each use."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from google.protobuf import json_format
from grpc import StatusCode

from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.controllers.base import Floats
from ratewise_service.controllers.registry import ALGORITHMS
from ratewise_service.errors import ServiceError, not_found
from ratewise_service.experiments.axes import axis_of
from ratewise_service.experiments.draws import SeededDraws
from ratewise_service.experiments.learner import Learner
from ratewise_service.experiments.report import Report
from ratewise_service.experiments.sizes import bytes_at_rest, most_bytes
from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.rows import Head, Mark, Receipt, Stored
from ratewise_service.storage.store import Store

# Replaying costs about a microsecond per value, and a hundred times that per report.
_REPORT_COST = 100
_SNAPSHOT_COST = 200_000
_WEIGH_OUTCOMES = 16  # Adding up its bytes would slow a report of one outcome.

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")


class Experiment:
    """Thread-safe. Nothing is learned from a report until the log has it."""

    def __init__(self, store: Store, stored: Stored) -> None:
        self.key, self.name = stored.key, stored.name
        self.settings = read_settings(stored)
        self.axes = [axis_of(parameter) for parameter in self.settings.parameters]
        self.nbytes = self._bytes_at_rest = bytes_at_rest(self.settings)
        self._bytes_in_use: int | None = None
        self._store = store
        self._entropy = int(stored.created * 1e6)
        self._rng = np.random.default_rng()
        self._seeded = SeededDraws(self.settings.seed) if self.settings.HasField("seed") else None
        self._lock = threading.Lock()
        self._learner: Learner | None = None
        self._learned = Mark(0)  # How far the learner has come.
        self._committed: deque[tuple[Receipt, Report]] = deque()  # Ours, in the order of the log.
        self._replay_cost = self._weigh_at = 0
        self._unclaimed = Head(reports=0, draws=0)  # Draws that the database could not count.

    @property
    def bytes_in_use(self) -> int:
        """What it took when it was last loaded, or else the most that it can take."""
        if self._bytes_in_use is None:
            self._bytes_in_use = most_bytes(self.settings)
        return self._bytes_in_use

    def load(self) -> None:
        self.read(lambda _: None)

    def unload(self) -> None:
        """Let go of the learner, unless a call is using it just now. Never waits."""
        if self._lock.acquire(blocking=False):
            try:
                self._learner, self.nbytes = None, self._bytes_at_rest
            finally:
                self._lock.release()

    def sample(self, count: int, request_id: str, after: Receipt | None = None) -> list[Floats]:
        """Draw values. A report of the same call says where the log ends, which saves asking."""
        if self._seeded is not None:
            known, head = self._learned, self._claim_draw(request_id)
            with self._lock:
                rng = self._seeded.generator(head.reports, head.draws)
                return self._caught_up(head.reports, head.time, known).sample(count, rng)
        if after and not after.duplicate:
            with self._lock:
                return self._caught_up(after.sequence, after.time).sample(count, self._rng)
        return self.read(lambda learner: learner.sample(count, self._rng))

    def report(self, request_id: str, report: Report) -> Receipt:
        if self._learner is None:
            self.load()  # An experiment that cannot be loaded takes no reports.

        def committed(receipt: Receipt | None) -> None:
            if receipt and not receipt.duplicate:
                self._committed.append((receipt, report))

        known = self._learned
        payload, distances, details = report.pack()
        receipt = self._existing(
            self._store.append(
                self.key,
                request_id,
                payload,
                report.outcomes,
                report.failed_outcomes,
                distances=distances,
                details=details,
                then=committed,
            )
        )
        if not receipt.same:
            raise ServiceError(
                StatusCode.ALREADY_EXISTS,
                f"request_id {request_id!r} was used before, for a report with other content",
            )
        if not receipt.duplicate:
            try:
                with self._lock:
                    self._caught_up(receipt.sequence, receipt.time, known)
            except Exception:
                # The report is safe, so it is acknowledged. The next call starts from the log.
                _log.exception("cannot learn from a report", extra={"experiment": self.name})
        return receipt

    def read(self, question: Callable[[Learner], _Result]) -> _Result:
        """Ask a learner that has seen every report acknowledged so far, by any daemon."""
        known, head = self._learned, self._existing(self._store.head(self.key))
        with self._lock:
            return question(self._caught_up(head.reports, head.time, known))

    def prune(self, keep: int) -> int:
        taken, snapshot = self.read(lambda learner: (self._learned, learner.snapshot()))
        return self._existing(self._store.prune(self.key, keep, taken, snapshot))

    def _existing(self, result: _Result | None) -> _Result:
        if result is None:
            raise not_found(self.name)
        return result

    def _claim_draw(self, request_id: str) -> Head:
        """Number a seeded sample. While the database takes no writes, count in memory."""
        try:
            head, unclaimed = self._existing(self._store.claim_draw(self.key, request_id)), 0
        except StorageError:
            head, unclaimed = self._existing(self._store.head(self.key)), 1
        if not (unclaimed or self._unclaimed.draws):
            return head
        with self._lock:
            if self._unclaimed.reports == head.reports:
                unclaimed += self._unclaimed.draws
            if unclaimed:
                self._unclaimed = Head(head.reports, unclaimed)
        return Head(head.reports, head.draws + unclaimed, head.time)

    def _caught_up(self, reports: int, time: float | None, known: Mark | None = None) -> Learner:
        """Return a learner that has seen the log up to that mark at least. The lock must be held.

        `known` is what had been learned before the database gave the mark. A log that does not
        reach it any more has been restored from a backup.
        """
        if known is self._learned and reports <= known.reports and known != (reports, time):
            if reports < known.reports or known.time is not None:
                fields = {"experiment": self.name, "reports": reports, "before": known.reports}
                _log.warning("the log has gone back: learning it anew", extra=fields)
            self._learner = None
            self._committed.clear()
        learner = self._learner
        if learner is not None and learner.reports >= reports:
            return learner
        due = _SNAPSHOT_COST
        try:
            if learner is None or not self._replay(learner, reports):
                learner = self._load(reports)
                due //= 10  # An experiment that comes and goes should not pay this each time.
        except BaseException:
            self._learner = None
            raise
        if self._learned == (reports, None):  # A snapshot does not say when its last report came.
            self._learned = Mark(reports, time)
        if learner is not self._learner or learner.outcomes >= self._weigh_at:
            self.nbytes = self._bytes_in_use = self._bytes_at_rest + learner.nbytes
            self._learner, self._weigh_at = learner, learner.outcomes + _WEIGH_OUTCOMES
        if self._replay_cost >= due:
            self._save_snapshot(learner)
        return learner

    def _replay(self, learner: Learner, reports: int) -> bool:
        """Advance by what is at hand, then by the log as far as needed. False at a hole or fork."""
        while True:
            while self._committed and self._committed[0][0].sequence <= learner.reports + 1:
                receipt, report = self._committed.popleft()
                follows = not learner.reports or receipt.time_before == (self._learned.time or 0)
                if receipt.sequence > learner.reports and follows:
                    self._learn(learner, report, receipt.time)
            if learner.reports >= reports:
                return True
            count = min(reports - learner.reports, 1000)
            entries = self._store.log(self.key, self._learned, count, learner.outcomes + 10**5)
            if not entries:
                return False
            for entry in entries:
                if entry.sequence != learner.reports + 1 or not entry.intact:
                    return False
                self._learn(learner, Report.unpack(entry, len(self.axes)), entry.time)

    def _learn(self, learner: Learner, report: Report, time: float | None) -> None:
        before = learner.outcomes
        learner.learn(report)
        self._learned = Mark(learner.reports, time)
        self._replay_cost += _REPORT_COST + (learner.outcomes - before) * len(self.axes)

    def _load(self, reports: int) -> Learner:
        # Twice, as a prune or a restore may come between the reads of the snapshot and the log.
        for _ in range(2):
            learner = self._restored()
            self._learned = Mark(learner.reports)
            if self._replay(learner, reports):
                return learner
            reports = min(reports, self._existing(self._store.head(self.key)).reports)
        raise damaged(self.name, f"report {learner.reports + 1} is missing from its log or corrupt")

    def _restored(self) -> Learner:
        """Start from the newest sound snapshot, or from nothing."""
        self._replay_cost = 0
        for snapshot in self._store.snapshots(self.key):
            learner = Learner(self.settings, self.axes, self._entropy)
            try:
                learner.restore(snapshot)
            except Exception as error:
                fields = {"experiment": self.name, "error": repr(error)}
                _log.warning("damaged snapshot: rebuilding from the log", extra=fields)
                self._replay_cost = _SNAPSHOT_COST
            else:
                return learner
        return Learner(self.settings, self.axes, self._entropy)

    def _save_snapshot(self, learner: Learner) -> None:
        self._replay_cost = 0
        try:
            self._store.save_snapshot(self.key, self._learned, learner.snapshot())
        except StorageError as error:
            _log.warning("no snapshot saved", extra={"experiment": self.name, "error": str(error)})


def write_settings(settings: pb.Settings) -> str:
    return json_format.MessageToJson(settings, indent=None, preserving_proto_field_name=True)


def read_settings(stored: Stored) -> pb.Settings:
    try:
        settings = json_format.Parse(stored.settings, pb.Settings())
    except (json_format.ParseError, ValueError, TypeError):
        raise damaged(stored.name, "its settings cannot be read") from None
    algorithms = {parameter.algorithm for parameter in settings.parameters}
    if not (settings.kind and algorithms and algorithms.issubset(ALGORITHMS)):
        raise damaged(stored.name, "its settings name no algorithm that this release has")
    return settings


def damaged(name: str, how: str) -> ServiceError:
    return ServiceError(
        StatusCode.DATA_LOSS,
        f"experiment {name!r} is damaged: {how}. Restore a backup, or delete the experiment",
    )
