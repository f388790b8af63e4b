"""The files in deploy/, checked without a container engine, a cluster or a running systemd.

Their settings start the real command, with paths moved into a temporary directory and addresses
moved to loopback.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

import ratewise
from tests.support import require, run_ratewise

ROOT = Path(__file__).parent.parent
DEPLOY = ROOT / "deploy"
BIN = Path(sys.executable).parent
PLACES = ("RATEWISE_LISTEN", "RATEWISE_HTTP", "RATEWISE_HEALTH_LISTEN")
INSTRUCTIONS = re.findall(
    r"^([A-Z]+) (.*)", (DEPLOY / "Dockerfile").read_text().replace("\\\n", ""), re.MULTILINE
)
IMAGE = dict(INSTRUCTIONS)  # The last of each instruction.
IMAGE_ENV = dict(pair.split("=") for pair in IMAGE["ENV"].split() if not pair.startswith("PATH="))
IMAGE_COMMAND = json.loads(IMAGE["ENTRYPOINT"]) + json.loads(IMAGE["CMD"])


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def read_yaml(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def port_of(variable):
    return int(IMAGE_ENV[variable].rpartition(":")[2])


@pytest.fixture
def secrets(tmp_path):
    require(shutil.which("openssl"), "openssl")
    run(DEPLOY / "make-secrets", tmp_path / "secrets", "ratewise.example", "192.0.2.1")
    return tmp_path / "secrets"


def mount(source, root, target):
    place = root / target.lstrip("/")
    place.parent.mkdir(parents=True, exist_ok=True)
    place.symlink_to(source)


@contextmanager
def serving(command, variables, root, programs=BIN):
    """Run a deployment's command under `root`. Yield its gRPC address and its health port's."""
    env = {
        key: "127.0.0.1:0" if key in PLACES else re.sub("^/", f"{root}/", value)
        for key, value in variables.items()
    }
    env["PATH"] = str(programs)
    with subprocess.Popen(command, env=env, cwd=root, stdout=subprocess.PIPE) as process:
        try:
            lines = process.stdout.read1().decode().splitlines()
            addresses = dict(line.rsplit(" ", 1) for line in lines)
            yield addresses["listening on"], addresses.get("health checks on")
        finally:
            process.terminate()
    assert process.returncode == 0


def assert_serves_only_with_the_secrets(address, secrets):
    token, ca_file = (secrets / "token").read_text(), secrets / "tls.crt"
    with ratewise.connect(address, token=token, ca_file=ca_file) as client:
        experiment = client.experiment("deployed", kind="learning-rate")
        experiment.report(experiment.sample(3), [1.0, 0.0, -1.0])
        assert experiment.status().outcomes == 3
    with (
        ratewise.connect(address, ca_file=ca_file) as client,
        pytest.raises(ratewise.RatewiseError, match="token"),
    ):
        client.experiment("deployed")


def health_check(address, programs=BIN):
    command = json.loads(IMAGE["HEALTHCHECK"].partition("CMD ")[2])
    env = {"PATH": str(programs), "RATEWISE_HEALTH_LISTEN": address}
    return subprocess.run(command, env=env, capture_output=True).returncode


def test_every_variable_is_one_that_the_command_reads():
    files = [path for path in DEPLOY.rglob("*") if path.is_file() and "secrets" not in path.parts]
    used = {name for file in files for name in re.findall(r"RATEWISE_[A-Z_]+", file.read_text())}
    flags = re.findall(
        r"--([a-z-]+)", run_ratewise("serve", "--help", env={"COLUMNS": "200"}).stdout
    )
    assert set(PLACES) < used <= {f"RATEWISE_{flag.upper().replace('-', '_')}" for flag in flags}


def test_secrets_are_private_and_are_not_replaced(secrets):
    before = {file.name: file.read_bytes() for file in secrets.iterdir()}
    assert "keeping" in run(DEPLOY / "make-secrets", secrets).stderr
    assert {file.name: file.read_bytes() for file in secrets.iterdir()} == before
    assert secrets.stat().st_mode & 0o077 == 0
    described = run("openssl", "x509", "-text", "-in", secrets / "tls.crt").stdout
    assert "DNS:ratewise.example, IP Address:192.0.2.1" in described


@pytest.mark.parametrize("host", ["a,b", "", "https://host", "host:50051", "1.2.3"])
def test_secrets_for_a_malformed_host_are_refused(tmp_path, host):
    done = subprocess.run([DEPLOY / "make-secrets", tmp_path, host], capture_output=True, text=True)
    assert done.returncode == 2
    assert host in done.stderr
    assert not (tmp_path / "tls.crt").exists()


def test_the_dockerfile_passes_its_linter_and_is_not_root():
    run(BIN / "hadolint", DEPLOY / "Dockerfile")
    assert int(IMAGE["USER"].partition(":")[0]) > 0
    assert IMAGE_ENV["RATEWISE_DB"].startswith(IMAGE["VOLUME"] + "/")


def test_the_images_commands_install_and_start_it(tmp_path, secrets):
    require(os.environ.get("RATEWISE_TEST_ALL") == "1", "RATEWISE_TEST_ALL=1: this one downloads")
    context = tmp_path / "context"
    context.mkdir()
    for name in re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        run("cp", "-R", ROOT / name, context)
    install = next(text for word, text in INSTRUCTIONS if word == "RUN")
    env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    run("sh", "-c", install.replace("/opt/", f"{tmp_path}/opt/"), cwd=context, env=env)
    shutil.rmtree(context)

    programs = tmp_path / "opt/ratewise/bin"
    run(programs / "python", "-c", "import psycopg")
    flags = ["--token-file", "secrets/token", "--tls-cert", "secrets/tls.crt"]
    command = [*IMAGE_COMMAND, *flags, "--tls-key", "secrets/tls.key"]
    with serving(command, IMAGE_ENV, tmp_path, programs) as (address, health):
        assert_serves_only_with_the_secrets(address, secrets)
        assert health_check(health, programs) == 0
        assert health_check(address, programs) == 1
    assert (tmp_path / IMAGE_ENV["RATEWISE_DB"].lstrip("/")).exists()


def test_compose_accepts_its_file(tmp_path, secrets):
    plugin = shutil.which("docker") and subprocess.run(["docker", "compose"], capture_output=True)
    command = ["docker", "compose"] if plugin and plugin.returncode == 0 else ["docker-compose"]
    require(shutil.which(command[0]), "docker compose or docker-compose")
    shutil.copy(DEPLOY / "compose.yaml", tmp_path)
    services = yaml.safe_load(run(*command, "config", cwd=tmp_path).stdout)["services"]
    password = services["postgres"]["environment"]["POSTGRES_PASSWORD"]
    assert services["ratewise"]["environment"]["PGPASSWORD"] == password != ""


def test_the_compose_settings_start_it(tmp_path, secrets):
    compose = read_yaml("compose.yaml")
    service = compose["services"]["ratewise"]
    assert (DEPLOY / service["build"]["context"] / service["build"]["dockerfile"]).exists()
    assert [int(port.rpartition(":")[2]) for port in service["ports"]] == [
        *map(port_of, PLACES[:2])
    ]
    for name in service["secrets"]:
        mount(tmp_path / compose["secrets"][name]["file"], tmp_path, f"/run/secrets/{name}")
    variables = IMAGE_ENV | service["environment"] | {"RATEWISE_DB": "/stand-in.db"}
    with serving(IMAGE_COMMAND, variables, tmp_path) as (address, _):
        assert_serves_only_with_the_secrets(address, secrets)


def test_the_manifests_fit_the_schemas_and_the_image():
    kustomization = read_yaml("kubernetes/kustomization.yaml")
    assert kustomization["images"][0]["newTag"] == ratewise.__version__
    manifests = [read_yaml(f"kubernetes/{name}") for name in kustomization["resources"]]
    for manifest in manifests:
        kubernetes_validate.validate(manifest, kubernetes_validate.latest_version(), strict=True)

    deployment, service, budget = (manifest["spec"] for manifest in manifests)
    pod = deployment["template"]
    assert service["selector"] == budget["selector"]["matchLabels"] == pod["metadata"]["labels"]
    assert IMAGE["USER"].startswith(f"{pod['spec']['securityContext']['runAsUser']}:")
    (container,) = pod["spec"]["containers"]
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    assert [ports[port["targetPort"]] for port in service["ports"]] == [*map(port_of, PLACES[:2])]
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        assert container[probe]["grpc"] == {"port": port_of("RATEWISE_HEALTH_LISTEN")}


def test_the_pods_settings_start_it_and_its_probes_pass(tmp_path, secrets):
    (container,) = read_yaml("kubernetes/deployment.yaml")["spec"]["template"]["spec"]["containers"]
    mounts = {each["name"]: each["mountPath"] for each in container["volumeMounts"]}
    assert IMAGE_ENV["NUMBA_CACHE_DIR"].startswith(mounts["tmp"] + "/")
    mount(secrets, tmp_path, mounts["secrets"])
    variables = {each["name"]: each.get("value", "/stand-in.db") for each in container["env"]}
    with serving(IMAGE_COMMAND, IMAGE_ENV | variables, tmp_path) as (address, health):
        assert_serves_only_with_the_secrets(address, secrets)
        assert health_check(health) == 0


def test_systemd_accepts_the_unit_and_rates_it_as_hardened(tmp_path):
    require(shutil.which("systemd-analyze"), "systemd-analyze")
    unit = tmp_path / "ratewise.service"
    text = (DEPLOY / "systemd" / unit.name).read_text()
    unit.write_text(text.replace("/opt/ratewise/bin", str(BIN)))  # The program must exist.
    (tmp_path / "ratewise.service.d").mkdir()
    shutil.copy(DEPLOY / "systemd/network.conf", tmp_path / "ratewise.service.d")
    # An unknown setting is only a warning.
    assert "ratewise" not in run("systemd-analyze", "verify", unit).stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=15", unit)


def test_the_units_settings_start_it(tmp_path, secrets):
    files = (DEPLOY / "systemd" / name for name in ("ratewise.service", "network.conf"))
    text = re.sub("%([SCd])", r"/\1", "".join(file.read_text() for file in files))
    for name, source in re.findall(r"^LoadCredential=(.*):(.*)", text, re.MULTILINE):
        mount(secrets / Path(source).name, tmp_path, f"/d/{name}")
    variables = dict(re.findall(r"^Environment=(\w+)=(.*)", text, re.MULTILINE))
    command = re.search(r"^ExecStart=/opt/ratewise/bin/(.*)", text, re.MULTILINE)[1].split()
    with serving(command, variables, tmp_path) as (address, _):
        assert_serves_only_with_the_secrets(address, secrets)
    assert (tmp_path / "S/ratewise/ratewise.db").exists()
