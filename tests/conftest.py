import os
import signal
import uuid
import warnings
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import Daemon, make_certificates

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# A developer's own settings must not steer the tests to a real service or database.
for variable in list(os.environ):
    if variable.startswith("RATEWISE_") and not variable.startswith(
        ("RATEWISE_TEST_", "RATEWISE_REFERENCE_")
    ):
        del os.environ[variable]

# A shell's background job ignores SIGINT, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


if os.environ.get("NUMBA_BOUNDSCHECK") == "1":

    @pytest.fixture(autouse=True)
    def uncached():
        """Numba cannot store some of the code of `make bounds`, and says so."""
        warnings.filterwarnings("ignore", "(?s).*Cannot cache compiled function")


@pytest.fixture(scope="session")
def daemon(tmp_path_factory):
    """A daemon for all the tests that do it no harm."""
    shared = Daemon(tmp_path_factory.mktemp("daemon") / "ratewise.db")
    yield shared
    assert shared.stop() == 0


@pytest.fixture
def client(daemon):
    with daemon.connect() as connected:
        yield connected


@pytest.fixture
def name():
    """A name that no experiment has."""
    return f"test-{uuid.uuid4()}"


@pytest.fixture
def start_daemon(tmp_path):
    started = []

    def start(*flags, db=None, **options):
        started.append(Daemon(db or tmp_path / f"daemon-{len(started)}.db", *flags, **options))
        return started[-1]

    yield start
    for each in started:
        each.kill()


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def reference_data():
    directory = os.environ.get("RATEWISE_REFERENCE_DATA")
    if not directory:
        pytest.skip("there is no reference data: set RATEWISE_REFERENCE_DATA")
    assert Path(directory).is_dir(), f"RATEWISE_REFERENCE_DATA is not a directory: {directory}"
    return Path(directory)
