import os
import uuid

import pytest
from sqlalchemy import make_url

from tests.service.wire import run_sql
from tests.support import require


@pytest.fixture
def postgres():
    """The URL of an empty database."""
    server = os.environ.get("RATEWISE_TEST_POSTGRES")
    require(server, "a PostgreSQL URL in RATEWISE_TEST_POSTGRES")
    database = f"test_{uuid.uuid4().hex}"
    run_sql(server, f"CREATE DATABASE {database}")
    yield make_url(server).set(database=database).render_as_string(hide_password=False)
    run_sql(server, f"DROP DATABASE {database} WITH (FORCE)")


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    """An empty database of each kind."""
    return request.getfixturevalue("postgres") if request.param == "postgres" else tmp_path / "a.db"
