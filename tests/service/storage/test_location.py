"""What `--db` is taken for, and that no secret in it is shown."""

import sqlite3
import traceback
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest
from sqlalchemy import make_url

from ratewise_service.errors import StartError
from ratewise_service.storage.location import label_of, locate
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.sqlite_file import connect

SECRET = "hunter2"


@pytest.fixture(autouse=True)
def _in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PGPORT", raising=False)


@pytest.mark.parametrize(
    "text",
    [
        "runs.db",
        "runs",
        "lr=0.1/seed=1.db",
        "user=ann/runs.db",
        "./host=a",
        "./postgresql:name",
        "/data/pwd=1/runs.db",
        "run:1.db",
        "12:30.db",
        "postgres/runs.db",
        "postgresql.db",
        "/home/ann@lab.example/runs.db",
        "/mnt/a:b@c/runs.db",
        "C:/Users/ann@lab/runs.db",
        r"\\server\share\runs.db",
    ],
)
def test_a_file(text):
    assert locate(text) == locate(f"sqlite:///{text}") == Path(text)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("host=db password=hunter2", "postgresql://?host=db"),
        (" dbname = runs user=ann password='a hunter2'", "postgresql://ann:***@/runs"),
        ("service=lab sslpassword=hunter2", "postgresql://?service=lab"),
        ("host=/run/postgresql", "postgresql://?host=/run/postgresql"),
        ("postgres://ann:hunter2@db/runs\n", "postgres://ann:***@db/runs"),
        ("postgresql://ann:a,b/c?hunter2@db/runs", "postgresql://ann:***@db/runs"),
        ("postgresql://db:5432/runs?password=a@hunter2", "postgresql://db:5432/runs"),
        ("postgresql://db/runs?oauth_client_secret=hunter2", "postgresql://db/runs"),
        ("postgresql://db:1/runs?user=ann@lab", "postgresql://db:1/runs?user=ann@lab"),
        (
            "postgresql://ann:hunter2@one:1,[::1]:2,three/runs?target_session_attrs=read-write",
            "postgresql://ann:***@/runs?host=one,::1,three&port=1,2,5432",
        ),
        ("postgresql://one:1,two:2/runs", "postgresql:///runs?host=one,two&port=1,2"),
    ],
)
def test_postgres(text, label):
    assert label_of(locate(text)) == label


@pytest.mark.parametrize("as_path", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "postgresql:/name",
        "postgresql:name",
        "postgresql+psycopg:db/name",
        "postgresql//ann:hunter2@db/name",
        "POSTGRES:/ann:hunter2@db/name",
        "postgresql+psycopg:/db/name?password=hunter2",
        "sqlite:/runs.db",
        "file:runs.db?mode=ro",
        "jdbc:postgresql://db/name?password=hunter2",
        "'postgresql://ann:hunter2@db/name'",
        "ann:hunter2@db/name",
        "ann@db:5432/name",
        "localhost:5432",
        "Server=db;Database=name",
        "Host=db;Username=ann;Password=hunter2",
        "host=db;password=hunter2",
        "host=db password=a hunter2",
        "host=db password=a hunter2=b",
        "host=db password='hunter2",
        "dbname=postgresql://ann:hunter2@db/name",
        "application_name=a password=hunter2",
        "postgresql://db/name&password=hunter2",
        "postgresql://db/name password=hunter2",
        "postgresql://ann:a@hunter2?b@db/name",
        "postgresql://ann:a@hunter2,b@db/name",
        "postgresql://ann:hunter2/name",
        "postgresql://ann:hunter2@one:1,two:x/name",
    ],
)
def test_a_mistake_is_refused_without_an_echo_and_makes_no_file(text, as_path):
    with pytest.raises(StartError) as caught:
        locate(Path(text) if as_path else text)
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    assert list(Path().iterdir()) == []


def test_a_file_that_an_earlier_release_made_by_mistake_is_not_passed_over():
    for text in ("host=db", "postgresql:name", "host=db password=hunter2"):
        Path(text).touch()
    assert [locate("host=db"), locate("postgresql:name")] == [
        Path("host=db"),
        Path("postgresql:name"),
    ]
    with pytest.raises(StartError, match="rename it") as caught:
        locate("host=db password=hunter2")
    assert SECRET not in str(caught.value)


def test_every_form_reaches_the_server_and_shows_no_password(postgres, caplog):
    caplog.set_level("INFO", "ratewise_service")
    url = make_url(postgres)
    user, password, place, name = url.username, url.password, f"{url.host}:{url.port}", url.database
    keywords = f"host={url.host} port={url.port} user={user} dbname={name} password="
    several = f"postgresql://{user}:{password}@{place},{place}/{name}"
    for text in (keywords + password, several, f"{several}?target_session_attrs=read-write"):
        open_database(text).close()
    opened = [vars(each) for each in caplog.records if each.message == "database opened"]
    assert [name in each["database"] for each in opened] == [True] * 3
    assert password not in str(opened)
    for wrong, words in [
        (keywords + SECRET, "authentication failed"),
        (f"postgresql://{user}@{place}/{name}?password=a&{SECRET}=b", "%26"),
        (f"postgresql://{user}:{SECRET}@/{name}?host={url.host}&port=x", "port"),
    ]:
        with pytest.raises(StartError, match=words) as caught:
            open_database(wrong)
        assert SECRET not in str(caught.value)


def test_the_second_host_is_tried_when_the_first_is_down(postgres, tmp_path):
    url = make_url(postgres)
    nobody = str(tmp_path).replace("/", "%2F")  # A directory of sockets, with none in it.
    open_database(postgres.replace(f"@{url.host}", f"@{nobody},{url.host}")).close()


@pytest.mark.parametrize("text", [r"\\server\share\50% #1.db", r"\\?\UNC\server\share\é.db"])
def test_sqlite_is_given_a_windows_share_as_it_is(text):
    """Here the backslashes are part of a name, so the file shows what SQLite was asked for."""
    with pytest.raises(sqlite3.OperationalError, match="invalid uri authority"):
        sqlite3.connect(PureWindowsPath(r"\\server\share\a.db").as_uri(), uri=True)
    with closing(connect(PureWindowsPath(text), "mode=rwc")) as connection:
        connection.execute("CREATE TABLE t (a)")
    assert [file.name for file in Path().iterdir()] == [text]
