"""/openapi.json, held against a validator, the service's real answers and a generated client."""

import importlib
import json
import subprocess
import sys

import pytest
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator import validate

from ratewise_service.rpc.handlers import SERVICE
from tests.service.web.calls import RPC, request, rpc

TOKEN = "a-token-for-the-generated-client"


@pytest.fixture(scope="module")
def document(daemon):
    answer = request(daemon.http, "GET", "/openapi.json")
    assert answer.headers["Content-Type"] == "application/json"
    return answer.json


def test_it_is_valid_and_describes_every_call_and_field(document):
    validate(document)
    schemas = document["components"]["schemas"]
    for file in (SERVICE.file, *SERVICE.file.dependencies):
        for name, message in file.message_types_by_name.items():
            properties = schemas[name]["properties"]
            assert list(properties) == [field.json_name for field in message.fields]
            assert all(each["description"] for each in [schemas[name], *properties.values()])
    operations = [document["paths"][RPC + method.name]["post"] for method in SERVICE.methods]
    assert all(each["description"] for each in operations)
    assert operations[1]["description"].startswith("Draws rates to try.")
    assert "- SCALE_LINEAR: By difference." in schemas["Scale"]["description"]


def test_real_requests_and_answers_fit_it(daemon, document, name):
    def check(value, schema):
        OAS30Validator(document | {"$ref": f"#/components/schemas/{schema}"}).validate(value)

    parameters = [{"name": "F", "range": {}}, {"name": "way", "choice": {"labels": ["a", "b"]}}]
    columns = [{"parameter": "F", "values": [0.1, 1]}, {"parameter": "way", "labels": ["a", "b"]}]
    this = {"experiment": name}
    report = this | {"columns": columns, "sampleCount": 1}
    calls = [
        ("CreateExperiment", {"name": name, "settings": {"parameters": parameters, "seed": "1"}}),
        ("SampleRate", this),
        ("ReportOutcome", report | {"rewards": [1, None], "distances": [1, 2]}),
        ("ReportOutcome", report | {"parentErrors": [3, None], "childErrors": [None, 1]}),
        ("ListExperiments", {"nameContains": name}),
        *((each, this) for each in ("GetExperiment", "GetHistory", "GetRewardCurves")),
        *((each, this) for each in ("ListOutcomes", "PruneOutcomes", "DeleteExperiment")),
    ]
    assert {method for method, _ in calls} == set(SERVICE.methods_by_name)
    for method, body in calls:
        check(body, f"{method}Request")
        answer = rpc(daemon.http, method, body)
        assert answer.status == 200, answer.body
        check(answer.json, f"{method}Response")
    refused = rpc(daemon.http, "SampleRate", this)
    assert str(refused.status) in document["paths"][f"{RPC}SampleRate"]["post"]["responses"]
    check(refused.json, "Refusal")


def test_a_generated_client_runs_an_experiment(start_daemon, tmp_path, monkeypatch):
    daemon = start_daemon(env={"RATEWISE_TOKEN": TOKEN})
    (tmp_path / "openapi.json").write_bytes(request(daemon.http, "GET", "/openapi.json").body)
    (tmp_path / "options.json").write_text(json.dumps({"post_hooks": []}))
    flags = "--path openapi.json --config options.json --output-path generated --meta none"
    generate = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"]
    subprocess.run([*generate, *flags.split()], cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    generated, models = map(importlib.import_module, ("generated", "generated.models"))

    def call(method, body, token=TOKEN):
        module = importlib.import_module(f"generated.api.rate_service.{method}")
        options = {"httpx_args": {"trust_env": False}}
        with generated.AuthenticatedClient(daemon.http, token=token, **options) as client:
            return module.sync(client=client, body=body)

    parameter = models.Parameter(range_=models.Range(low=0.5, high=2))
    settings = models.Settings(kind=models.Kind.KIND_STEP_SIZE, parameters=[parameter])
    creation = models.CreateExperimentRequest(name="run", settings=settings)
    assert call("create_experiment", creation, token="wrong").code == "UNAUTHENTICATED"
    assert call("create_experiment", creation).experiment.create_time.year > 2020
    rates = call("sample_rate", models.SampleRateRequest(experiment="run", count=2)).rates
    assert [0.5 <= rate <= 2 for rate in rates] == [True, True]
    report = models.ReportOutcomeRequest(experiment="run", rates=rates, rewards=[1.5, None])
    assert call("report_outcome", report).outcomes == "2"
    page = call("list_outcomes", models.ListOutcomesRequest(experiment="run"))
    assert (page.columns[0].values, page.rewards) == (rates, [1.5, "NaN"])
