"""Every question that the service asks its database, and every change that it makes."""

import hashlib
import time
from bisect import bisect_right
from collections.abc import Callable
from typing import Any, NamedTuple

from sqlalchemy import (
    Connection,
    Integer,
    LargeBinary,
    Text,
    bindparam,
    case,
    delete,
    exists,
    insert,
    select,
    update,
)

from ratewise_service.storage.database import Database
from ratewise_service.storage.prepared import Prepared
from ratewise_service.storage.schema import experiments, reports, snapshots

REMEMBERED_SECONDS = 24 * 3600
"""How long the request id of a pruned report still stops a second count."""


class Stored(NamedTuple):
    """A row of `experiments`."""

    id: int
    name: str
    settings: str
    created: float
    updated: float
    reports: int
    outcomes: int
    failed_outcomes: int
    pruned_reports: int
    pruned_outcomes: int
    draws: int
    outcomes_with_distances: int


class Head(NamedTuple):
    """Where an experiment's log ends, and how many seeded samples were drawn there."""

    reports: int
    draws: int


class Receipt(NamedTuple):
    """Where a report stands in the log. If it was there already, `same` compares the two."""

    sequence: int
    outcomes: int
    duplicate: bool = False
    same: bool = True


class Logged(NamedTuple):
    """A row of `reports`."""

    sequence: int
    time: float
    first_outcome: int
    outcomes: int
    digest: bytes
    payload: bytes
    distances: bytes | None

    @property
    def intact(self) -> bool:
        binary = isinstance(self.payload, bytes) and isinstance(self.distances, bytes | None)
        return binary and self.digest == _digest(self.payload, self.distances)


_e, _r, _s = experiments.c, reports.c, snapshots.c
_this = _e.id == bindparam("key")
_its_reports = _r.experiment_id == bindparam("key")
_same_request = _its_reports & (_r.request_id == bindparam("request", type_=Text))

_STORED = select(*(_e[name] for name in Stored._fields))
_FIND = _STORED.where(_e.name == bindparam("name"))
_HEAD = select(_e.reports, _e.draws).where(_this)
_LOCK = _STORED.where(_this).with_for_update()
_CLAIM_DRAW = (
    update(experiments)
    .where(_this)
    .values(
        draws=_e.draws + case((_e.draw_id == bindparam("request", type_=Text), 0), else_=1),
        draw_id=bindparam("request", type_=Text),
    )
    .returning(_e.reports, _e.draws)
)
# The row lock of this update is what orders the reports of all daemons.
_ADVANCE = (
    update(experiments)
    .where(_this, ~exists().where(_same_request))
    .values(
        reports=_e.reports + 1,
        outcomes=_e.outcomes + bindparam("count", type_=Integer),
        failed_outcomes=_e.failed_outcomes + bindparam("failed", type_=Integer),
        outcomes_with_distances=_e.outcomes_with_distances + bindparam("measured", type_=Integer),
        updated=bindparam("now"),
        draws=0,
        draw_id=None,
    )
    .returning(_e.reports, _e.outcomes)
)
_APPEND = insert(reports)
_EARLIER = select(_r.sequence, _r.first_outcome + _r.outcomes, _r.digest).where(_same_request)
_LOG = (
    select(*(_r[name] for name in Logged._fields))
    .where(_its_reports, _r.sequence.between(bindparam("first"), bindparam("last")))
    .where(_r.first_outcome < bindparam("end"))
    .order_by(_r.sequence)
)
_END = (
    select(_r.first_outcome + _r.outcomes)
    .where(_its_reports, _r.sequence >= bindparam("first"))
    .order_by(_r.sequence)
    .limit(1)
)
_SNAPSHOTS = (
    select(_s.payload).where(_s.experiment_id == bindparam("key")).order_by(_s.sequence.desc())
)


class Store:
    """Thread-safe. A method that is given the id of a deleted experiment returns None."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._head, self._claim_draw, self._advance, self._append = (
            Prepared(statement, database.backend.engine.dialect)
            for statement in (_HEAD, _CLAIM_DRAW, _ADVANCE, _APPEND)
        )

    def find(self, name: str) -> Stored | None:
        rows = self._database.read(_FIND, {"name": name})
        return Stored._make(rows[0]) if rows else None

    def page(self, before_id: int | None, name_contains: str, count: int) -> list[Stored]:
        query = _STORED.order_by(_e.id.desc()).limit(count)
        if before_id is not None:
            query = query.where(_e.id < before_id)
        if name_contains:
            query = query.where(_e.name.icontains(name_contains, autoescape=True))
        return [Stored._make(row) for row in self._database.read(query, {})]

    def create(self, name: str, settings: str) -> tuple[Stored, bool]:
        """Return the experiment of that name, and whether this call made it."""

        def action(connection: Connection) -> tuple[Stored, bool]:
            if row := connection.execute(_FIND, {"name": name}).first():
                return Stored._make(row), False
            now = time.time()
            values: dict[str, Any] = dict.fromkeys(Stored._fields[1:], 0)
            values |= {"name": name, "settings": settings, "created": now, "updated": now}
            connection.execute(insert(experiments), values)
            return Stored._make(connection.execute(_FIND, {"name": name}).one()), True

        return self._database.write(0, action)

    def delete(self, key: int) -> bool:
        def action(connection: Connection) -> bool:
            found = connection.execute(delete(experiments).where(_e.id == key)).rowcount
            for table in (reports, snapshots):
                connection.execute(delete(table).where(table.c.experiment_id == key))
            return bool(found)

        return self._database.write(key, action)

    def head(self, key: int) -> Head | None:
        row = self._database.read_first(self._head, {"key": key})
        return Head._make(row) if row else None

    def claim_draw(self, key: int, request_id: str) -> Head | None:
        """Number a seeded sample, so that no other call in any daemon gets the same draws."""

        def action(connection: Connection) -> Head | None:
            values = {"key": key, "request": request_id or None}
            row = self._claim_draw.first(connection.connection, values)
            return Head._make(row) if row else None

        return self._database.write(key, action, durable=False)

    def append(
        self,
        key: int,
        request_id: str,
        payload: bytes,
        count: int,
        failed: int,
        *,
        distances: bytes | None = None,
        then: Callable[[Receipt | None], None] | None = None,
    ) -> Receipt | None:
        """Add a report to the log, unless one with its request id is there."""
        digest = _digest(payload, distances)
        measured = 0 if distances is None else count
        identity = {"key": key, "request": request_id or None}

        def action(connection: Connection) -> Receipt | None:
            now = time.time()
            change = identity | {"count": count, "failed": failed, "measured": measured, "now": now}
            if head := self._advance.first(connection.connection, change):
                sequence, outcomes = head
                entry = Logged(sequence, now, outcomes - count, count, digest, payload, distances)
                row = entry._asdict() | {"experiment_id": key, "request_id": request_id or None}
                self._append.first(connection.connection, row)
                return Receipt(sequence, outcomes)
            if earlier := connection.execute(_EARLIER, identity).first():
                return Receipt(earlier[0], earlier[1], duplicate=True, same=earlier[2] == digest)
            return None

        return self._database.write(key, action, then=then)

    def log(self, key: int, sequence: int, count: int, end_outcome: int) -> list[Logged]:
        """Read up to `count` reports from `sequence` on that start before `end_outcome`."""
        span = {"key": key, "first": sequence, "last": sequence + count - 1, "end": end_outcome}
        return [Logged._make(row) for row in self._database.read(_LOG, span)]

    def locate(self, stored: Stored, outcome: int) -> int:
        """Find the report that holds an outcome. Bisection spares every report another index."""

        def end_of(sequence: int) -> int:
            rows = self._database.read(_END, {"key": stored.id, "first": sequence})
            return int(rows[0][0]) if rows else stored.outcomes

        first = stored.pruned_reports + 1
        if outcome <= stored.pruned_outcomes:
            return first
        return first + bisect_right(range(first, stored.reports + 1), outcome, key=end_of)

    def snapshots(self, key: int) -> list[bytes]:
        """Return the experiment's snapshots, newest first."""
        return [payload for (payload,) in self._database.read(_SNAPSHOTS, {"key": key})]

    def save_snapshot(self, key: int, sequence: int, payload: bytes) -> None:
        def action(connection: Connection) -> None:
            if connection.execute(_LOCK, {"key": key}).first():
                _put_snapshot(connection, key, "latest", sequence, payload)

        self._database.write(key, action, durable=False)

    def prune(self, key: int, keep: int, sequence: int, snapshot: bytes) -> int | None:
        """Trade old reports for a snapshot taken after `sequence`, and count the outcomes gone."""

        def action(connection: Connection) -> int | None:
            row = connection.execute(_LOCK, {"key": key}).first()
            if row is None:
                return None
            stored, end = Stored._make(row), _r.first_outcome + _r.outcomes
            mine = _r.experiment_id == key
            cut = connection.execute(
                select(_r.sequence, end)
                .where(mine, _r.sequence.between(stored.pruned_reports + 1, sequence))
                .where(end <= stored.outcomes - keep)
                .order_by(_r.sequence.desc())
                .limit(1)
            ).first()
            last, outcomes = cut or (stored.pruned_reports, stored.pruned_outcomes)
            forgotten = (_r.time < time.time() - REMEMBERED_SECONDS) | _r.request_id.is_(None)
            connection.execute(delete(reports).where(mine, _r.sequence <= last, forgotten))
            if cut:
                # Two copies, since the log can no longer rebuild a damaged one.
                for slot in ("base", "latest"):
                    _put_snapshot(connection, key, slot, sequence, snapshot)
                connection.execute(
                    update(reports)
                    .where(mine, _r.sequence.between(stored.pruned_reports + 1, last))
                    .values(payload=bindparam("nothing", b"", LargeBinary), distances=None)
                )
                connection.execute(
                    update(experiments)
                    .where(_e.id == key)
                    .values(pruned_reports=last, pruned_outcomes=outcomes)
                )
            return int(outcomes - stored.pruned_outcomes)

        return self._database.write(key, action)

    def reclaim(self) -> None:
        """Give freed space back to the disk, in steps short enough to let reports through."""
        while self._database.write(0, self._database.backend.reclaim, durable=False):
            pass


def _put_snapshot(
    connection: Connection, key: int, slot: str, sequence: int, payload: bytes
) -> None:
    place = {"experiment_id": key, "slot": slot}
    connection.execute(delete(snapshots).filter_by(**place))
    connection.execute(insert(snapshots), place | {"sequence": sequence, "payload": payload})


def _digest(payload: bytes, distances: bytes | None) -> bytes:
    if distances is None:
        return hashlib.blake2b(payload, digest_size=8).digest()
    # Personalized, or the same bytes could pass for a longer report that has no distances.
    return hashlib.blake2b(payload + distances, digest_size=8, person=b"distances").digest()
