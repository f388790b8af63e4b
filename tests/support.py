"""Real parts for the tests: daemons, certificates, and what this machine may lack."""

import datetime
import ipaddress
import os
import subprocess
import sys
import tempfile
import weakref
from pathlib import Path
from types import SimpleNamespace

import pytest

import ratewise

RATEWISE = [sys.executable, "-m", "ratewise_service.cli"]


def require(condition, missing):
    """Skip when something is missing, unless RATEWISE_TEST_ALL=1 says that nothing may be."""
    if not condition:
        if os.environ.get("RATEWISE_TEST_ALL") == "1":
            pytest.fail(f"RATEWISE_TEST_ALL is set, but this is missing: {missing}")
        pytest.skip(f"missing: {missing}", allow_module_level=True)


def run_ratewise(*arguments, env=None, **settings):
    """Run the `ratewise` command to its end."""
    return subprocess.run(
        [*RATEWISE, *map(str, arguments)],
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=120,
        **settings,
    )


class Daemon:
    """A `ratewise serve` process on loopback. A restart keeps its database and its gRPC address."""

    def __init__(self, db, *flags, env=None, launcher=()):
        self.db = db
        self.address = "127.0.0.1:0"
        self.http = None
        self._flags = [*map(str, flags)]
        self._env = os.environ | (env or {})
        self._launcher = launcher
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        weakref.finalize(self, self._log.close)
        self.start()

    def start(self):
        places = ["--db", str(self.db), "--listen", self.address, "--http", "127.0.0.1:0"]
        self.process = subprocess.Popen(
            [*self._launcher, *RATEWISE, "serve", *places, *self._flags],
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=self._env,
        )
        # The daemon prints all its addresses in one write.
        self.lines = self.process.stdout.read1().decode().splitlines()
        assert self.lines, f"the daemon exited with {self.process.wait()}: {self.log}"
        for line in self.lines:
            if line.startswith("listening on "):
                self.address = line.split()[-1]
            elif line.startswith("dashboard at "):
                self.http = line.split()[-1].rstrip("/")

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read()

    def connect(self, **options):
        return ratewise.connect(self.address, **options)

    def stop(self):
        """Send SIGTERM, and return the exit code."""
        self.process.terminate()
        return self._reap()

    def kill(self):
        self.process.kill()
        self._reap()

    def restart(self):
        """Kill it if it is running, and start it again."""
        self.kill()
        self.start()

    def _reap(self):
        self.process.stdout.close()
        return self.process.wait(60)


def make_certificates(directory):
    """Write an authority, and a certificate that it signed for each of a server and a client."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    def name(text):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    hosts = [x509.DNSName("localhost"), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
    keys = {role: ec.generate_private_key(ec.SECP256R1()) for role in ("ca", "server", "client")}
    files = {}
    for role, key in keys.items():
        certificate = (
            x509.CertificateBuilder(name("ca"), name(role), key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - day)
            .not_valid_after(now + day)
            .add_extension(x509.BasicConstraints(role == "ca", None), critical=True)
            .add_extension(x509.SubjectAlternativeName(hosts), critical=False)
            .sign(keys["ca"], hashes.SHA256())
        )
        pem = serialization.Encoding.PEM
        secret = (pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        files[f"{role}_cert"] = Path(directory, f"{role}.crt")
        files[f"{role}_cert"].write_bytes(certificate.public_bytes(pem))
        files[f"{role}_key"] = Path(directory, f"{role}.key")
        files[f"{role}_key"].write_bytes(key.private_bytes(*secret))
    return SimpleNamespace(ca=files["ca_cert"], **files)
