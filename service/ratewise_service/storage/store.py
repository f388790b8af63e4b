"""Every question that the service asks its database, and every change that it makes."""

import time
from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from grpc import StatusCode
from sqlalchemy import (
    Connection,
    Double,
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

from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.database import Database
from ratewise_service.storage.prepared import Prepared, PreparedUpdate, insert_new
from ratewise_service.storage.rows import (
    DIGEST_BYTES,
    Head,
    Key,
    Logged,
    Mark,
    Receipt,
    Stored,
    digest_of,
)
from ratewise_service.storage.schema import experiments, pruned_requests, reports, snapshots
from ratewise_service.storage.sweeper import Sweeper, request_hash, schedule_sweep

_RECLAIM_SECONDS = 2


_e, _r, _s, _p = experiments.c, reports.c, snapshots.c, pruned_requests.c
_this = (_e.id == bindparam("key")) & (_e.created == bindparam("born", type_=Double))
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
_HEAD = select(_e.reports, _e.draws, _e.updated).where(_this)
_earlier = reports.alias("earlier").c
_earlier_time = select(_earlier.time).where(_earlier.experiment_id == bindparam("key"))
_TIME = _earlier_time.where(_earlier.sequence == bindparam("sequence"))
_time_before = _earlier_time.where(_earlier.sequence == _e.reports - 1).correlate(experiments)
_TOTALS = select(_e.reports, _e.outcomes, _time_before.scalar_subquery()).where(_this)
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
    .where(_its_reports, _r.sequence > bindparam("sequence"), _r.sequence <= bindparam("last"))
    .where(_r.first_outcome < bindparam("end"))
    .order_by(_r.sequence)
)
_LOG_AFTER = _LOG.where(_TIME.scalar_subquery() == bindparam("time"))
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
    """Thread-safe. A method that is given the key of a deleted experiment returns None."""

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
        self._pruned: set[Key] = set()  # Only these pay for the look at `pruned_requests`.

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
                _delete(connection, found.key)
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

    def delete(self, key: Key) -> bool:
        """Delete an experiment at once. Its log is left to the sweeper."""
        return self._database.remove(key.id, lambda connection: _delete(connection, key))

    def head(self, key: Key) -> Head | None:
        row = self._database.read_first(self._head, _which(key))
        return Head(*row) if row else None

    def claim_draw(self, key: Key, request_id: str) -> Head | None:
        """Number a seeded sample, so that no other call in any daemon gets the same draws."""

        def action(connection: Connection) -> Head | None:
            values = _which(key) | {"request": request_id or None}
            row = self._claim_draw.first(connection.connection, values)
            return Head(*row) if row else None

        return self._database.write(key.id, action, durable=False)

    def append(
        self,
        key: Key,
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
            sequence, outcomes, time_before = totals
            entry = Logged(
                sequence, now, outcomes - count, count, digest, payload, distances, details
            )
            row = entry._asdict() | {"experiment_id": key.id, "request_id": request_id or None}
            self._append.first(driver, row)
            return Receipt(sequence, outcomes, time=now, time_before=time_before)

        return self._database.write(key.id, action, then=then)

    def log(self, key: Key, after: Mark, count: int, end_outcome: int) -> list[Logged]:
        """Read up to `count` reports that start before `end_outcome`, if the log has that mark."""
        sequence, when = after
        query = _LOG_AFTER if sequence and when is not None else _LOG
        span = {"key": key.id, "sequence": sequence, "time": when, "end": end_outcome}
        return [
            Logged._make(row)
            for row in self._database.read(query, span | {"last": sequence + count})
        ]

    def locate(self, stored: Stored, outcome: int) -> int:
        """Find the report that holds an outcome. Bisection spares every report another index."""

        def end_of(sequence: int) -> int:
            rows = self._database.read(_END, {"key": stored.id, "first": sequence})
            return int(rows[0][0]) if rows else stored.outcomes

        first = stored.pruned_reports + 1
        if outcome <= stored.pruned_outcomes:
            return first
        return first + bisect_right(range(first, stored.reports + 1), outcome, key=end_of)

    def snapshots(self, key: Key) -> list[bytes]:
        """Return the experiment's snapshots, newest first."""
        return [payload for (payload,) in self._database.read(_SNAPSHOTS, _which(key))]

    def save_snapshot(self, key: Key, taken: Mark, payload: bytes) -> None:
        def action(connection: Connection) -> None:
            if _lock_for_snapshot(connection, key, taken):
                _put_snapshot(connection, key, "latest", taken.reports, payload)

        self._database.write(key.id, action, durable=False)

    def prune(self, key: Key, keep: int, taken: Mark, snapshot: bytes) -> int | None:
        """Trade old reports for a snapshot, and count the outcomes gone.

        This only moves the start of the log. The rows before it are left to the sweeper.
        """
        stored = self._get(key)
        if stored is None:
            return None
        last = min(self.locate(stored, stored.outcomes - keep) - 1, taken.reports)
        end = stored.outcomes + 1  # The last report may hold warnings and no outcome.
        entries = self.log(key, Mark(last - 1), 1, end) if last > stored.pruned_reports else []

        def action(connection: Connection) -> int | None:
            now = _lock_for_snapshot(connection, key, taken)
            if now is None:
                return None
            if not entries or last <= now.pruned_reports:
                schedule_sweep(connection, key.id, now.pruned_reports)  # Old request ids still go.
                return 0
            # Two copies, since the log can no longer rebuild a damaged one.
            for slot in ("base", "latest"):
                _put_snapshot(connection, key, slot, taken.reports, snapshot)
            outcomes = entries[0].first_outcome + entries[0].outcomes
            start = {"pruned_reports": last, "pruned_outcomes": outcomes}
            connection.execute(update(experiments).where(_e.id == key.id).values(start))
            schedule_sweep(connection, key.id, last)
            return outcomes - now.pruned_outcomes

        return self._database.remove(key.id, action)

    def reclaim(self) -> None:
        """Sweep up after a prune or a deletion. A long sweep goes on after this has returned."""
        self.sweeper.start().wait(_RECLAIM_SECONDS)

    def _get(self, key: Key) -> Stored | None:
        rows = self._database.read(_GET, _which(key))
        return Stored._make(rows[0]) if rows else None

    def _recall(self, key: Key, request_id: str, digest: bytes) -> Receipt | None:
        """Return the receipt of an earlier report with that request id."""
        earlier = self._database.read_first(self._earlier, _identity(key, request_id))
        return _duplicate(earlier, digest) if earlier else None


def _which(key: Key) -> dict[str, Any]:
    return {"key": key.id, "born": key.created}


def _identity(key: Key, request_id: str) -> dict[str, Any]:
    hashed = request_hash(request_id) if request_id else None
    return {"key": key.id, "born": key.created, "request": request_id or None, "hash": hashed}


def _lock_for_snapshot(connection: Connection, key: Key, taken: Mark) -> Stored | None:
    """A snapshot of reports that the log no longer has would be trusted for good."""
    row = connection.execute(_LOCK, _which(key)).first()
    if row is None:
        return None
    logged = connection.execute(_TIME, {"key": key.id, "sequence": taken.reports}).scalar()
    if row.reports < taken.reports or (None not in (logged, taken.time) and logged != taken.time):
        raise StorageError(StatusCode.UNAVAILABLE, "has just been restored from a backup")
    return Stored._make(row)


def _duplicate(earlier: tuple[int, int, bytes], digest: bytes) -> Receipt:
    """Details count only if both have them: an older service or client leaves them out."""
    same = earlier[2] in (digest, digest[:DIGEST_BYTES]) or earlier[2][:DIGEST_BYTES] == digest
    return Receipt(earlier[0], earlier[1], duplicate=True, same=same)


def _delete(connection: Connection, key: Key) -> bool:
    row = connection.execute(_LOCK, _which(key)).first()
    if row is not None:
        connection.execute(delete(experiments).where(_e.id == key.id))
        connection.execute(delete(snapshots).where(_s.experiment_id == key.id))
        schedule_sweep(connection, key.id, None)
    return row is not None


def _put_snapshot(
    connection: Connection, key: Key, slot: str, sequence: int, payload: bytes
) -> None:
    place = {"experiment_id": key.id, "slot": slot}
    connection.execute(delete(snapshots).filter_by(**place))
    connection.execute(insert(snapshots), place | {"sequence": sequence, "payload": payload})
