"""What the user typed for a database: an SQLite file, or a way to reach PostgreSQL.

Text that cannot be read is never echoed, since there is no telling which part of it is a password.
"""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from ratewise_service.errors import StartError

_FORM = "postgresql://USER:PASSWORD@HOST:PORT/NAME"
_PASSWORD = re.compile(r"(password|passwd|pwd)\s*=", re.IGNORECASE)
_USER_AND_PASSWORD = re.compile(r"(postgres\w*/+)?[^/\\:]{2,}:.*@")  # One letter is a drive.
_PLAINLY_A_PATH = re.compile(r"(\.{0,2}|~\w*|[A-Za-z]:)[/\\]")
_KEYWORD = re.compile(r"\s*(host|hostaddr|port|dbname|user|password|passfile|service|ssl\w+)\s*=")
# A URL with a slash or a colon too few, a host and port, or another driver's connection string.
_NEARLY_A_URL = re.compile(
    r"[\s'\"]*("
    r"(postgres(ql)?|pg|pgsql|psql|sqlite3?|mysql|mariadb|jdbc|file)(\+\w+)?:"
    r"|postgres(ql)?(\+\w+)?//"
    r"|([^/@]+@)?[\w.-]{2,}:\d{4,5}(/\w*)?$"
    r"|(server|host|database|dbname|data source|driver|dsn)\s*=.*[ ;]\w[\w ]*="
    r")",
    re.IGNORECASE,
)
_URL = re.compile(
    r"(?P<start>[\w+]+://([^:/]*(:[^@]*)?@)?)(?P<hosts>[^/?]*)(?P<rest>.*)", re.DOTALL
)
_HOST = re.compile(r"(\[(?P<address>[^\]]+)\]|(?P<name>[^:\[\]]*))(:(?P<port>\d+))?")
_SHOWN_OPTIONS = ("host", "hostaddr", "port", "dbname", "user", "service")


def locate(location: str | os.PathLike[str]) -> Path | URL:
    """Tell an SQLite file, named by path or URL, from a PostgreSQL URL or connection string."""
    text = os.fspath(location)
    if _KEYWORD.match(text) and not _is_file_name(text):
        return _checked(_from_keywords(text))
    if "://" in text:
        url = _from_url(text.strip())
        if url.get_backend_name() in ("postgresql", "postgres"):
            return _checked(url)
        if url.get_backend_name() != "sqlite":
            raise StartError(
                f"the database must be a file or a postgresql:// URL, not {url.drivername}://"
            )
        text = url.database or ""
    elif _is_mistyped(text):
        raise StartError(
            f"the database looks like a mistyped URL: write {_FORM}, or a file's path."
            + _about_a_file(text)
        )
    if text in ("", ":memory:"):
        raise StartError("the database must be a file, so that reports outlast the service")
    try:
        return Path(text).expanduser()
    except RuntimeError:
        raise StartError(f"{text} is in the home directory of an unknown user") from None


def label_of(url: URL) -> str:
    """Name a PostgreSQL database for messages. Only the parts known to be no secret are shown."""
    query = {key: value for key, value in url.query.items() if key in _SHOWN_OPTIONS}
    return unquote(url.set(query=query).render_as_string(hide_password=True))


def _holds_secret(text: str) -> bool:
    return bool(_PASSWORD.search(text) or _USER_AND_PASSWORD.match(text))


def _is_mistyped(text: str) -> bool:
    if _PLAINLY_A_PATH.match(text):
        return False
    return _holds_secret(text) or bool(_NEARLY_A_URL.match(text) and not _is_file(text))


def _is_file(text: str) -> bool:
    return os.path.isfile(text)  # noqa: PTH113 (Path.is_file raises, with the name, if that is long)


def _is_file_name(text: str) -> bool:
    """Sweeps name their files like user=ann/runs.db. Release 0.1.0 took any such text for one."""
    plain = re.fullmatch(r"[^\s;]*\.(db|sqlite3?)", text) or _is_file(text)
    return bool(plain) and not _holds_secret(text)


def _about_a_file(text: str) -> str:
    if _is_file(text):
        return " A file of that very name exists: to go on using it, rename it and give that name."
    return ""


def _from_keywords(text: str) -> URL:
    if advice := _about_a_file(text):
        raise StartError(f"the database looks like a PostgreSQL connection string.{advice}")
    try:
        from psycopg import ProgrammingError
        from psycopg.conninfo import conninfo_to_dict
    except ImportError:
        raise needs_psycopg() from None
    try:
        options = {key: str(value) for key, value in conninfo_to_dict(text).items()}
    except (ProgrammingError, UnicodeError):
        raise StartError(
            "the database's connection string is malformed: write KEYWORD=VALUE pairs that libpq"
            " knows, with spaces between them and single quotes around a value that has any"
        ) from None
    user, password, name = (options.pop(key, None) for key in ("user", "password", "dbname"))
    return URL.create("postgresql", user, password, database=name, query=options)


def _from_url(text: str) -> URL:
    # SQLAlchemy would take an @ in the query for the end of a password.
    if query := re.match(r"[^@?]*\?([^@]*&)?(user|password|sslpassword)=", text):
        text = query[0] + text[query.end() :].replace("@", "%40")
    try:
        parts = _URL.fullmatch(text)
        if parts is None or "," not in parts["hosts"] or "@" in parts["hosts"]:
            url = make_url(text)
        else:
            url = make_url(parts["start"] + parts["rest"]).update_query_dict(_hosts(parts["hosts"]))
    except (ArgumentError, ValueError):
        raise StartError(f"the database URL is malformed: write {_FORM}") from None
    after_the_password = parts["hosts"] + parts["rest"] if parts else ""
    if url.get_backend_name() != "sqlite" and "@" in re.sub("=[^&]*", "", after_the_password):
        raise StartError("the database URL is malformed: write an @ in a password as %40")
    return url


def _hosts(text: str) -> dict[str, str]:
    """Turn one:5432,two into the two lists that libpq takes."""
    hosts = [_HOST.fullmatch(each) for each in text.split(",")]
    if not all(hosts):
        raise ValueError
    return {
        "host": ",".join(unquote(each["address"] or each["name"]) for each in hosts if each),
        "port": ",".join(each["port"] or os.getenv("PGPORT") or "5432" for each in hosts if each),
    }


def _checked(url: URL) -> URL:
    """Refuse a password that has slipped into a part that messages show."""
    options = (url.query.get(key) for key in _SHOWN_OPTIONS)
    for part in map(str, (url.username, url.host, url.database, *options)):
        if _holds_secret(part) or "://" in part:
            raise StartError(
                f"the database has a password or a URL in the wrong place: write {_FORM}"
            )
    return url


def needs_psycopg() -> StartError:
    return StartError("PostgreSQL needs psycopg: install Ratewise with its 'postgres' extra")
