"""Every statement that the service sends must be one that SQLite 3.26 understands.

To run the tests on a real one, build it as libsqlite3.so.0 and name its directory in
LD_LIBRARY_PATH.
"""

import re
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import Insert, Select, Update

import ratewise_service
from ratewise_service.errors import StartError
from ratewise_service.storage import schema, store
from ratewise_service.storage.backup import back_up
from ratewise_service.storage.opening import open_database
from tests.service.test_released import unpacked
from tests.service.wire import logged, play

# Before you add a word, find it in SQLite's release notes: it must be no newer than 3.26.
KNOWN_WORDS = """
    add all alter and as autoincrement begin between by case column commit conflict constraint
    create default delete desc do else end escape exists from ignore immediate in insert into is key
    like limit not nothing null offset on or order pragma primary rollback rowid select set table
    then union unique update values when where without
    bigint blob double integer text varchar
    lower
    auto_vacuum busy_timeout freelist_count full fullfsync incremental incremental_vacuum
    journal_mode journal_size_limit normal off passive quick_check read_uncommitted synchronous
    fast page_count page_size secure_delete table_info table_xinfo truncate wal wal_autocheckpoint
    wal_checkpoint
    main temp sqlite_master type
"""
OUR_WORDS = {"alembic_version", "alembic_version_pkc", "version_num", "earlier"}
for table in schema.metadata.tables.values():
    OUR_WORDS |= {table.name, *table.c.keys(), *(each.name for each in table.constraints)}

# Newer syntax that needs no new word.
NEWER_FORMS = [
    r"^update (?:(?! where ).)* from ",  # 3.33
    r"on conflict do update",  # without a target: 3.35
    r"on conflict .* on conflict",  # 3.35
    r"alter table \w+ alter",
    r"\bfull (outer )?join",  # 3.39
    r"->",  # 3.38
    r"\b\d+_\d",  # 3.46
    r"(\?[^?]*){1000}",  # more variables than it allows: 3.32
]


def too_new(statement):
    text = " ".join(re.sub(r"x?'[^']*'", "''", statement.lower()).split())
    words = {word for word in re.findall(r"\b[a-z_]\w*", text) if not re.match(r"anon_\d", word)}
    unknown = words - {*KNOWN_WORDS.split(), *OUR_WORDS}
    return sorted(unknown) + [form for form in NEWER_FORMS if re.search(form, text)]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE experiments SET draws = 1 RETURNING draws",
        "UPDATE experiments SET draws = reports.outcomes FROM reports",
        "ALTER TABLE reports DROP COLUMN distances",
        "CREATE TABLE sweeps (id INTEGER) STRICT",
        "SELECT name FROM sqlite_schema",
        "SELECT iif(id, 1, 2) FROM experiments ORDER BY id NULLS LAST",
        "SELECT settings ->> 'kind' FROM experiments",
        "SELECT id FROM experiments WHERE draw_id IS DISTINCT FROM 'a'",
        "INSERT INTO sweeps VALUES (1, 2) ON CONFLICT DO UPDATE SET last_report = 2",
        "PRAGMA table_list",
    ],
)
def test_the_check_knows_newer_syntax(statement):
    assert too_new(statement)


@pytest.fixture
def statements(monkeypatch):
    """All that any connection runs, as SQLite reports it."""
    seen, connect = set(), sqlite3.connect

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(seen.add)
        return connection

    monkeypatch.setattr(sqlite3, "connect", traced)
    # SQLAlchemy, and so Alembic, choose their syntax by this.
    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 26, 0))
    return seen


def test_every_statement_is_old_enough(statements, tmp_path):
    for db in (None, tmp_path / "new.db", unpacked("0001", tmp_path)):
        with ratewise_service.embedded(db) as client:
            experiment = client.experiment("run", seed=1)
            play(experiment, 3, 10)
            for keep in (15, 0):
                experiment.report([0.1], [1], request_id="again", distances=[1])
                logged(experiment)
                experiment.prune(keep=keep)
            list(client.experiments())
            experiment.delete()
    with closing(open_database(tmp_path / "new.db")) as database:
        store.Store(database).page(9, "a%", 1)
        # The statements that a module keeps are checked even if the calls above missed them.
        kept = [each for each in vars(store).values() if isinstance(each, Select | Update | Insert)]
        statements |= {str(each.compile(database.backend.engine)) for each in kept}
    back_up(tmp_path / "new.db", tmp_path / "copy.db")
    text = "\n".join(statements)
    for table in schema.metadata.tables:
        for verb in ("CREATE TABLE", "INSERT INTO", "DELETE FROM"):
            assert f"{verb} {table}" in text
    ours = [each for each in statements if not each.startswith("--")]  # Not SQLite's own.
    assert {each: too_new(each) for each in ours if too_new(each)} == {}


def test_an_older_sqlite_is_refused_before_a_file_is_made(monkeypatch, tmp_path):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 25, 3))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.25.3")
    with pytest.raises(StartError, match=r"has SQLite 3\.25\.3, and Ratewise needs 3\.26 or later"):
        open_database(tmp_path / "a.db")
    assert list(tmp_path.iterdir()) == []
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    open_database(tmp_path / "a.db").close()
