"""What the store answers with."""

import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple

DIGEST_BYTES = 8


class Key(NamedTuple):
    """Which experiment is meant. After a backup has been restored, its id may be another's."""

    id: int
    created: float


class Mark(NamedTuple):
    """A place in a log: after so many reports, the last of which came at that time, if it is known.

    The time tells this log from one that was restored from a backup, and has gone another way.
    """

    reports: int
    time: float | None = None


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

    @property
    def key(self) -> Key:
        return Key(self.id, self.created)


@dataclass(slots=True)
class Head:
    """Where an experiment's log ends, and how many seeded samples were drawn there."""

    reports: int
    draws: int
    time: float | None = field(default=None, compare=False)


@dataclass(slots=True)
class Receipt:
    """Where a report stands in the log. If it was there already, `same` compares the two.

    The sequence of a duplicate is 0 once the report has been pruned and swept. A new report has
    its time, and that of the report before it if that was at hand.
    """

    sequence: int
    outcomes: int
    duplicate: bool = False
    same: bool = True
    time: float | None = field(default=None, compare=False)
    time_before: float | None = field(default=None, compare=False)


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


def digest_of(payload: bytes, distances: bytes | None, details: bytes | None = None) -> bytes:
    """The digest of the outcomes, followed by that of the details if there are any."""
    if distances is None:
        digest = hashlib.blake2b(payload, digest_size=DIGEST_BYTES)
    else:  # Personalized, or the same bytes could pass for a longer report that has no distances.
        digest = hashlib.blake2b(payload + distances, digest_size=DIGEST_BYTES, person=b"distances")
    if details is None:
        return digest.digest()
    return digest.digest() + hashlib.blake2b(details, digest_size=DIGEST_BYTES).digest()
