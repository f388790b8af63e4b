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
    literal,
    select,
    union_all,
    update,
)

from ratewise_service.storage.database import Database
from ratewise_service.storage.prepared import Prepared, PreparedUpdate, insert_new
from ratewise_service.storage.schema import experiments, pruned_requests, reports, snapshots
from ratewise_service.storage.sweeper import Sweeper, request_hash, schedule_sweep

_RECLAIM_SECONDS = 2
_DIGEST_BYTES = 8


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
    create_id: str | None
    contents: int


class Head(NamedTuple):
    """Where an experiment's log ends, and how many seeded samples were drawn there."""

    reports: int
    draws: int


class Receipt(NamedTuple):
    """Where a report stands in the log. If it was there already, `same` compares the two.

    The sequence of a duplicate is 0 once the report has been pruned and swept.
    """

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
    details: bytes | None

    @property
    def intact(self) -> bool:
        parts = self.payload, self.distances, self.details
        binary = self.payload is not None and all(isinstance(each, bytes | None) for each in parts)
        return binary and self.digest == digest_of(*parts)


_e, _r, _s, _p = experiments.c, reports.c, snapshots.c, pruned_requests.c
_this = _e.id == bindparam("key")
_its_reports = _r.experiment_id == bindparam("key")
_same_request = _its_reports & (_r.request_id == bindparam("request", type_=Text))
_same_pruned_request = (_p.experiment_id == bindparam("key")) & (
    _p.request_hash == bindparam("hash", type_=LargeBinary)
)
# After waiting for a row lock, PostgreSQL sees that row anew, but subqueries as they were.
_before = experiments.alias("earlier").c
_no_prune_meanwhile = _e.pruned_reports == (
    select(_before.pruned_reports).where(_before.id == bindparam("key")).scalar_subquery()
)

_STORED = select(*(_e[name] for name in Stored._fields))
_FIND = _STORED.where(_e.name == bindparam("name"))
_GET = _STORED.where(_this)
_LOCK = _GET.with_for_update()
_HEAD = select(_e.reports, _e.draws).where(_this)
_TOTALS = select(_e.reports, _e.outcomes).where(_this)
_CLAIM_DRAW = (
    update(experiments)
    .where(_this)
    .values(
        draws=_e.draws + case((_e.draw_id == bindparam("request", type_=Text), 0), else_=1),
        draw_id=bindparam("request", type_=Text),
    )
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
        contents=_e.contents.bitwise_or(bindparam("flags", type_=Integer)),
        updated=bindparam("now"),
        draws=0,
        draw_id=None,
    )
)
_ADVANCE_UNPRUNED = _ADVANCE.where(_e.pruned_reports == 0)
_ADVANCE_PRUNED = _ADVANCE.where(_no_prune_meanwhile, ~exists().where(_same_pruned_request))
_APPEND = insert(reports)
_EARLIER = union_all(
    select(_r.sequence, _r.first_outcome + _r.outcomes, _r.digest).where(_same_request),
    select(literal(0), _p.end_outcome, _p.digest).where(_same_pruned_request),
)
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
        self.sweeper = Sweeper(database)
        self._database = database
        dialect = database.backend.engine.dialect
        self._head, self._append, self._earlier = (
            Prepared(statement, dialect) for statement in (_HEAD, _APPEND, _EARLIER)
        )
        self._claim_draw = PreparedUpdate(_CLAIM_DRAW, _HEAD, dialect)
        self._advance_unpruned = PreparedUpdate(_ADVANCE_UNPRUNED, _TOTALS, dialect)
        self._advance_pruned = PreparedUpdate(_ADVANCE_PRUNED, _TOTALS, dialect)
        self._pruned: set[int] = set()  # Only these pay for the look at `pruned_requests`.

    def close(self) -> None:
        self.sweeper.stop()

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

    def create(
        self, name: str, settings: str, *, request_id: str = "", replace: bool = False
    ) -> tuple[Stored, bool]:
        """Return the experiment of that name, and whether this request made it, now or before.

        With `replace`, one that another request made is deleted in the same transaction.
        """

        def action(connection: Connection) -> Stored | None:
            if found is not None:
                _delete(connection, found.id)
            now = time.time()
            values: dict[str, Any] = dict.fromkeys(Stored._fields[1:], 0)
            values |= {"name": name, "settings": settings, "created": now, "updated": now}
            values["create_id"] = request_id or None
            statement = insert_new(experiments, connection.dialect)
            if connection.execute(statement, values).rowcount:
                return Stored._make(connection.execute(_FIND, {"name": name}).one())
            return None  # Another call has just taken the name.

        while True:
            found = self.find(name)
            if found is not None and (found.create_id == request_id or not replace):
                return found, found.create_id == request_id
            if made := self._database.write(found.id if found else 0, action):
                return made, True

    def delete(self, key: int) -> bool:
        """Delete an experiment at once. Its log is left to the sweeper."""
        return self._database.write(key, lambda connection: _delete(connection, key))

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
        details: bytes | None = None,
        then: Callable[[Receipt | None], None] | None = None,
    ) -> Receipt | None:
        """Add a report to the log, unless one with its request id is there.

        The first byte of `details` holds flags, which add up in the experiment's `contents`.
        """
        digest = digest_of(payload, distances, details)
        identity = _identity(key, request_id)
        change = identity | {
            "count": count,
            "failed": failed,
            "flags": details[0] if details else 0,
        }
        change["measured"] = 0 if distances is None else count

        def action(connection: Connection) -> Receipt | None:
            driver = connection.connection
            while True:
                change["now"] = now = time.time()
                advance = self._advance_pruned if key in self._pruned else self._advance_unpruned
                if totals := advance.first(driver, change):
                    break
                if not self._head.first(driver, identity):
                    return None
                if earlier := self._earlier.first(driver, identity):
                    return _duplicate(earlier, digest)
                self._pruned.add(key)
            sequence, outcomes = totals
            entry = Logged(
                sequence, now, outcomes - count, count, digest, payload, distances, details
            )
            row = entry._asdict() | {"experiment_id": key, "request_id": request_id or None}
            self._append.first(driver, row)
            return Receipt(sequence, outcomes)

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
        """Trade old reports for a snapshot taken after `sequence`, and count the outcomes gone.

        This only moves the start of the log. The rows before it are left to the sweeper.
        """
        stored = self._get(key)
        if stored is None:
            return None
        last = min(self.locate(stored, stored.outcomes - keep) - 1, sequence)
        end = stored.outcomes + 1  # The last report may hold warnings and no outcome.
        entries = self.log(key, last, 1, end) if last > stored.pruned_reports else []

        def action(connection: Connection) -> int | None:
            row = connection.execute(_LOCK, {"key": key}).first()
            if row is None:
                return None
            now = Stored._make(row)
            if not entries or last <= now.pruned_reports:
                schedule_sweep(connection, key, now.pruned_reports)  # Old request ids still go.
                return 0
            # Two copies, since the log can no longer rebuild a damaged one.
            for slot in ("base", "latest"):
                _put_snapshot(connection, key, slot, sequence, snapshot)
            outcomes = entries[0].first_outcome + entries[0].outcomes
            start = {"pruned_reports": last, "pruned_outcomes": outcomes}
            connection.execute(update(experiments).where(_e.id == key).values(start))
            schedule_sweep(connection, key, last)
            return outcomes - now.pruned_outcomes

        return self._database.write(key, action)

    def reclaim(self) -> None:
        """Sweep up after a prune or a deletion. A long sweep goes on after this has returned."""
        self.sweeper.start().wait(_RECLAIM_SECONDS)

    def _get(self, key: int) -> Stored | None:
        rows = self._database.read(_GET, {"key": key})
        return Stored._make(rows[0]) if rows else None

    def _recall(self, key: int, request_id: str, digest: bytes) -> Receipt | None:
        """Return the receipt of an earlier report with that request id."""
        earlier = self._database.read_first(self._earlier, _identity(key, request_id))
        return _duplicate(earlier, digest) if earlier else None


def _identity(key: int, request_id: str) -> dict[str, Any]:
    if not request_id:
        return {"key": key, "request": None, "hash": None}
    return {"key": key, "request": request_id, "hash": request_hash(request_id)}


def _duplicate(earlier: tuple[int, int, bytes], digest: bytes) -> Receipt:
    """Details count only if both have them: an older service or client leaves them out."""
    same = earlier[2] in (digest, digest[:_DIGEST_BYTES]) or earlier[2][:_DIGEST_BYTES] == digest
    return Receipt(earlier[0], earlier[1], duplicate=True, same=same)


def _delete(connection: Connection, key: int) -> bool:
    row = connection.execute(_LOCK, {"key": key}).first()
    if row is not None:
        connection.execute(delete(experiments).where(_e.id == key))
        connection.execute(delete(snapshots).where(_s.experiment_id == key))
        schedule_sweep(connection, key, None)
    return row is not None


def _put_snapshot(
    connection: Connection, key: int, slot: str, sequence: int, payload: bytes
) -> None:
    place = {"experiment_id": key, "slot": slot}
    connection.execute(delete(snapshots).filter_by(**place))
    connection.execute(insert(snapshots), place | {"sequence": sequence, "payload": payload})


def digest_of(payload: bytes, distances: bytes | None, details: bytes | None = None) -> bytes:
    """The digest of the outcomes, followed by that of the details if there are any."""
    if distances is None:
        digest = hashlib.blake2b(payload, digest_size=_DIGEST_BYTES)
    else:  # Personalized, or the same bytes could pass for a longer report that has no distances.
        digest = hashlib.blake2b(
            payload + distances, digest_size=_DIGEST_BYTES, person=b"distances"
        )
    if details is None:
        return digest.digest()
    return digest.digest() + hashlib.blake2b(details, digest_size=_DIGEST_BYTES).digest()
