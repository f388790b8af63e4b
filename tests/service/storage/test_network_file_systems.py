"""An SQLite file that several hosts can reach.

Two FUSE mounts of one directory stand for two hosts: they share files, but neither memory nor
locks.
"""

import ctypes
import json
import shutil
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import pytest

import ratewise_service
from ratewise_service.errors import StartError
from ratewise_service.storage import claim, filesystems
from ratewise_service.storage.backup import back_up
from ratewise_service.storage.opening import open_database
from tests.service.test_released import assert_whole, unpacked
from tests.service.wire import logged, play, refusal, run_sql
from tests.support import require

MOUNTS = r"""
21 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw
22 21 0:30 / /home rw shared:2 - autofs systemd-1 rw
23 22 0:31 / /home/ann rw shared:3 master:1 - nfs4 files:/ann rw,vers=4.2
24 23 0:32 / /home/ann/fast rw - tmpfs tmpfs rw
25 21 0:33 / /mnt/my\040share rw - cifs //files/a\040-\040b rw
26 21 2:34 / /scratch rw - lustre 192.0.2.1@tcp:/scratch rw
27 21 0:35 / /remote rw - fuse.sshfs ann@files: rw
28 21 0:36 / /data rw - btrfs /dev/sdb rw
29 21 0:37 / /new rw - futurefs cluster rw
"""


@pytest.mark.parametrize(
    ("path", "device", "expected"),
    [
        ("/var/a.db", "8:1", None),
        ("/home/ann/a.db", "0:31", "nfs4"),
        ("/home/ann/fast/a.db", "0:32", None),
        ("/in/a/chroot/a.db", "0:31", "nfs4"),
        ("/mnt/my share/a.db", "0:99", "cifs"),
        ("/scratch/a.db", "2:34", "lustre"),
        ("/scratch2/a.db", "0:99", None),
        ("/remote/a.db", "0:35", "fuse.sshfs"),
        ("/data/subvolume/a.db", "0:99", None),
        ("/new/a.db", "0:37", "futurefs"),
    ],
)
def test_detection_on_linux(path, device, expected):
    assert filesystems._on_linux(PurePosixPath(path), device, MOUNTS) == expected


@pytest.mark.parametrize(
    ("flags", "name", "expected"), [(0x04809000, b"apfs", None), (0x18, b"smbfs", "smbfs")]
)
def test_detection_on_macos(monkeypatch, flags, name, expected):
    def statfs(path, result):
        sizes = [4096, 4096, 1, 2, 3, 4, 5]
        struct.pack_into("=Ii5Q2i4I16s", result, 0, *sizes, 6, 7, 501, 26, flags, 0, name)
        return 0

    monkeypatch.setattr(ctypes, "CDLL", lambda _: SimpleNamespace(statfs=statfs))
    assert filesystems._on_macos(PurePosixPath("/Volumes/a/a.db")) == expected


@pytest.mark.parametrize(
    ("path", "remote"),
    [
        (r"C:\a.db", False),
        (r"\\?\C:\a.db", False),
        (r"Z:\a.db", True),
        (r"\\server\share\a.db", True),
        (r"\\?\UNC\server\share\a.db", True),
    ],
)
def test_detection_on_windows(monkeypatch, path, remote):
    kernel = SimpleNamespace(GetDriveTypeW=lambda root: 4 if root == "Z:\\" else 3)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    assert bool(filesystems._on_windows(PureWindowsPath(path))) == remote


@pytest.fixture
def hosts(tmp_path):
    """One database: as the file server sees it, and as two other hosts do."""
    require(shutil.which("bindfs"), "bindfs")
    server, *mounts = places = [tmp_path / name for name in ("server", "one", "two")]
    for place in places:
        place.mkdir()
    try:
        for mount in mounts:
            options = ["--no-allow-other", "-o", "attr_timeout=0,entry_timeout=0"]
            if subprocess.run(["bindfs", *options, server, mount]).returncode:
                pytest.skip("this system allows no FUSE mounts")
        yield SimpleNamespace(**{place.name: place / "a.db" for place in places})
    finally:
        for mount in mounts:
            subprocess.run([shutil.which("fusermount3") or "fusermount", "-uzq", mount])


def files(db):
    return {file.name: file.read_bytes() for file in db.parent.glob(f"{db.name}*")}


def test_one_host_at_a_time_even_after_a_crash(hosts, start_daemon, tmp_path):
    daemon = start_daemon(db=hosts.one)

    def assert_kept_out():
        before = files(hosts.server)
        for elsewhere in (hosts.two, hosts.server):
            with pytest.raises(StartError, match=r"the host .* has it open.*delete .*a\.db-host"):
                open_database(elsewhere)
            with pytest.raises(StartError, match="has it open"):
                back_up(elsewhere, tmp_path / "copy.db")
        assert files(hosts.server) == before

    with daemon.connect() as client, ratewise_service.embedded(hosts.one) as neighbour:
        play(client.experiment("run"), 2)
        play(neighbour.experiment("run"), 1)
        back_up(hosts.one, tmp_path / "copy.db")
    assert run_sql(tmp_path / "copy.db", "SELECT outcomes FROM experiments") == [(300,)]
    assert_kept_out()
    daemon.kill()
    assert_kept_out()
    with ratewise_service.embedded(hosts.one) as client:  # The same host needs no help.
        play(client.experiment("run"), 1)
    assert list(files(hosts.server)) == ["a.db"]
    with ratewise_service.embedded(hosts.two) as client:
        assert len(logged(client.experiment("run"))[0]) == 400


def test_the_way_out_loses_nothing_even_if_the_first_daemon_still_runs(hosts, start_daemon):
    first = start_daemon(db=hosts.one)
    with first.connect() as client:
        play(client.experiment("run"), 2)
    for suffix in ("-host", "-shm"):
        Path(f"{hosts.two}{suffix}").unlink()
    with ratewise_service.embedded(hosts.two) as client:
        play(client.experiment("run"), 3)
        before = files(hosts.server)
        code, message = refusal(first, "ReportOutcome", experiment="run", rates=[0.1], rewards=[1])
        assert (code, "in use on another host" in message) == ("UNAVAILABLE", True)
        assert first.stop() == 0
        assert files(hosts.server) == before
    assert run_sql(hosts.server, "PRAGMA integrity_check") == [("ok",)]
    assert run_sql(hosts.server, "SELECT count(*) FROM reports") == [(5,)]


def test_a_daemon_that_made_no_claim_keeps_others_out_too(hosts):
    """Such as one on the file server, for which the disk is local, or one of release 0.1.0."""
    with closing(open_database(hosts.server)):
        assert sorted(files(hosts.server)) == ["a.db", "a.db-reserve", "a.db-shm", "a.db-wal"]
        with pytest.raises(StartError, match="made no claim"):
            open_database(hosts.one)
    open_database(hosts.one).close()


def test_of_hosts_that_start_at_the_same_moment_one_gets_in(hosts):
    def attempt(db):
        with suppress(StartError):
            return db, open_database(db)

    open_database(hosts.server).close()
    for _ in range(10):
        with ThreadPoolExecutor(4) as threads:
            opened = list(filter(None, threads.map(attempt, [hosts.one, hosts.two] * 2)))
        assert [db for db, _ in opened] in ([hosts.one] * 2, [hosts.two] * 2)
        for _, database in opened:
            assert "a.db-host" in files(hosts.server)
            database.close()
        assert list(files(hosts.server)) == ["a.db"]


def test_a_released_database_in_a_network_home_opens_whole(hosts, start_daemon, tmp_path):
    unpacked("0001", tmp_path).rename(hosts.server)
    assert_whole(start_daemon(db=hosts.one), "0001")


@pytest.fixture
def on_nfs(monkeypatch, tmp_path):
    monkeypatch.setattr(claim, "network_file_system", lambda _: "nfs4")
    monkeypatch.setattr(claim, "_PAUSE_SECONDS", 0)
    return tmp_path / "a.db"


@pytest.mark.parametrize("field", ["name", "kernel", "mount"])
def test_a_host_is_its_name_its_boot_and_its_mount(on_nfs, field):
    file = Path(f"{on_nfs}-host")
    with closing(open_database(on_nfs)):
        ours = json.loads(file.read_text())
    file.write_text(json.dumps(ours | {field: "other"}))
    with pytest.raises(StartError, match="has it open or did not close it"):
        open_database(on_nfs)
    file.write_text(json.dumps(ours))
    open_database(on_nfs).close()


@pytest.mark.parametrize("content", [b"", b"{", b"1", b"\xff"])
def test_a_claim_that_cannot_be_read_is_respected(on_nfs, content):
    Path(f"{on_nfs}-host").write_bytes(content)
    with pytest.raises(StartError, match="an unknown host"):
        open_database(on_nfs)


def test_a_file_system_without_locks_is_refused_and_keeps_no_claim(on_nfs, monkeypatch):
    def flock(*_):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.raises(StartError, match=r"nfs4.*not implemented.*a local disk, or PostgreSQL"):
        open_database(on_nfs)
    assert list(files(on_nfs)) == ["a.db"]


def test_a_file_that_is_refused_keeps_no_claim(on_nfs):
    on_nfs.write_text("my notes\n" * 100)
    with pytest.raises(StartError, match="not a Ratewise database"):
        open_database(on_nfs)
    assert list(files(on_nfs)) == ["a.db"]
