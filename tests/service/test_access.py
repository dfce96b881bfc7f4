"""Keys, origins, limits, logs and metrics, on services that these tests start."""

import json
import re
import socket
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from app.access.keyring import fingerprint
from app.quant.margin import parameters
from app.shipped import example
from tests.support.requests import request, swap
from tests.support.servers import Deployment, until

WRITER, OTHER, READER, HASTY = (
    {"Authorization": f"Bearer {name}-secret"} for name in ("writer", "other", "reader", "hasty")
)
FRONT_END = "https://front.example"
WAIT = {"Prefer": "wait=60"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    own = json.loads((Path(parameters.__file__).parent / "versions" / "2.6.json").read_text()) | {"version": "house"}
    ((simm := tmp_path_factory.mktemp("simm")) / "house.json").write_text(json.dumps(own))
    keys = {"api_keys": "writer-secret, other-secret,hasty-secret", "read_only_api_keys": "reader-secret"}
    limits = {"max_body_megabytes": 0.5, "max_queued_jobs": 2, "requests_per_second": 30}
    with Deployment(cors_origins=FRONT_END, simm_dir=simm, **keys, **limits) as deployment:
        yield deployment


def test_every_v1_route_needs_a_key(service):
    for path, operations in service.client.get("/openapi.json").json()["paths"].items():
        for method in operations:
            answer = service.client.request(method, re.sub(r"{\w+}", "x", path))
            assert answer.status_code == (401 if path.startswith("/v1") else 200), path
    for wrong in ("Bearer writer-secre", "Basic writer-secret", "Bearer", "writer-secret"):
        assert service.client.get("/v1/jobs", headers={"Authorization": wrong}).headers["WWW-Authenticate"] == "Bearer"


def test_all_that_is_not_listed_as_open_needs_a_key(service):
    for method, path in (("GET", "/v2/jobs"), ("GET", "//v1/jobs"), ("GET", "/healthz/x"), ("POST", "/healthz")):
        assert service.client.request(method, service.url + path).status_code == 401, path
    assert service.client.post("/v1/markets/m", headers=READER).status_code == 403


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics"])
def test_a_probe_answers_head_as_it_answers_get(service, path):
    head = service.client.head(path)
    get = service.client.get(path)
    assert (head.status_code, head.headers["Content-Type"], head.content) == (200, get.headers["Content-Type"], b"")


def test_a_large_answer_is_compressed_for_those_who_accept_it(service):
    packed, plain = (service.client.get("/openapi.json", headers={"Accept-Encoding": each}) for each in ("gzip", ""))
    assert (packed.headers["Content-Encoding"], plain.headers.get("Content-Encoding")) == ("gzip", None)
    assert packed.json() == plain.json()
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 3


def test_a_read_only_key_computes_but_does_not_write(service):
    client = service.client
    path = "/v1/netting-sets/scoped"
    assert client.put(path, json={"counterparty": "ACME"}, headers=WRITER).json()["created_by"] == fingerprint(
        "writer-secret"
    )
    assert client.get(path, headers=READER).status_code == 200
    for method, where in (
        ("PUT", path),
        ("DELETE", f"{path}/csa"),
        ("POST", f"{path}/trades/import"),
        ("DELETE", "/v1/jobs/x"),
        ("PATCH", path),
        ("POST", "/v1/quotes/x/book"),
        ("POST", "/v1/jobs/end-of-day"),
        ("POST", "/v1/fixings/import"),
    ):
        assert client.request(method, where, headers=READER).status_code == 403
    assert client.post("/v1/quotes", json=example("quote"), headers=READER).json()["created_by"] == fingerprint(
        "reader-secret"
    )


def test_idempotency_keys_are_each_callers_own(service):
    body = request(swap(), paths=64)
    same = {"Idempotency-Key": "1"} | WAIT
    ids = [
        service.client.post("/v1/jobs/xva", json=body, headers=key | same).json()["id"]
        for key in (WRITER, OTHER, WRITER)
    ]
    assert ids[0] == ids[2] != ids[1]


def test_cors_admits_only_the_listed_origins(service):
    asking = {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "authorization, if-match"}
    allowed = [
        service.client.options("/v1/markets/m", headers=asking | {"Origin": each}).headers.get(
            "Access-Control-Allow-Origin"
        )
        for each in (FRONT_END, "https://other.example")
    ]
    assert allowed == [FRONT_END, None]


def test_without_keys_host_and_origin_are_checked(embedded):
    for headers in (
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Origin": "https://other.example"},
        {"Origin": "null"},
    ):
        assert embedded.get("/v1/jobs", headers=headers).status_code == 403
    for headers in ({"Host": "localhost:80"}, {"Host": "[::1]:8000"}, {"Origin": str(embedded.base_url).rstrip("/")}):
        assert embedded.get("/v1/jobs", headers=headers).status_code == 200


def test_a_large_body_is_refused_before_it_is_sent(service):
    with socket.create_connection(("127.0.0.1", service.port), timeout=10) as connection:
        connection.sendall(
            b"POST /v1/prices HTTP/1.1\r\nHost: localhost\r\n"
            b"Authorization: Bearer writer-secret\r\nContent-Length: 9999999999\r\n\r\n"
        )
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    answer = service.client.post("/v1/prices", content=iter([b" " * 2**16] * 9), headers=WRITER)
    assert (answer.status_code, answer.headers["Content-Type"]) == (413, "application/problem+json")


def test_a_full_queue_answers_429(service):
    client = service.client

    def submit(seed):
        return client.post("/v1/jobs/xva", json=request(swap(), paths=2**20, grid="1W", seed=seed), headers=WRITER)

    # The first job counts as queued until the one worker takes it.
    running = submit(0)
    until(lambda: client.get(running.headers["Location"], headers=OTHER).json().get("status") == "running")
    *queued, refused = (submit(seed) for seed in (1, 2, 3))
    assert [answer.status_code for answer in (*queued, refused)] == [202, 202, 429]
    assert refused.headers["Retry-After"] == "5"
    for answer in (*queued, running):
        assert client.get(answer.headers["Location"] + "/export", headers=WRITER).status_code == 409
        client.delete(answer.headers["Location"], headers=WRITER)


def test_one_keys_haste_does_not_limit_another(service):
    statuses = []
    while 429 not in statuses and len(statuses) < 2000:
        statuses.append(service.client.get("/v1/absent", headers=HASTY).status_code)
    assert statuses[-1] == 429
    assert len(statuses) > 60
    assert service.client.get("/v1/jobs", headers=OTHER).status_code == 200


def test_an_operators_simm_version_is_found_by_name(service):
    ours, theirs = (
        service.client.post("/v1/margin/simm", json=example("simm") | {"version": each}, headers=OTHER).json()
        for each in ("house", "2.6")
    )
    assert (ours["version"], ours["collect"]) == ("house", theirs["collect"])


def test_logs_are_json_with_request_and_job_ids_and_no_key(service):
    answer = service.client.post(
        "/v1/jobs/xva", json=request(swap(), paths=64, seed=77), headers=WRITER | WAIT | {"X-Request-ID": "mine-1"}
    )
    assert answer.headers["X-Request-ID"] == "mine-1"

    def lines():
        return [json.loads(line) for line in service.gateway.log.read_text().splitlines() if line.startswith("{")]

    until(
        lambda: (
            [line["event"] for line in lines() if line.get("request_id") == "mine-1"] == ["job accepted", "request"]
        ),
        10,
    )
    assert {line["event"] for line in lines() if line.get("job_id") == answer.json()["id"]} == {
        "job accepted",
        "job started",
        "job ended",
    }
    assert "-secret" not in service.gateway.log.read_text()


def test_metrics_count_what_happened(client):
    def read(name, **labels):
        families = text_string_to_metric_families(client.get("/metrics").text)
        return sum(
            s.value
            for each in families
            for s in each.samples
            if s.name == f"xvadesk_{name}" and labels.items() <= s.labels.items()
        )

    def counts():
        return (
            read("request_seconds_count", route="/v1/jobs/xva"),
            read("job_seconds_count", kind="xva", status="succeeded"),
            read("cache_lookups_total", cache="result", outcome="hit"),
        )

    before = counts()
    for _ in range(2):
        client.post("/v1/jobs/xva", json=request(swap(), paths=64, seed=4242), headers=WAIT)
    assert [now - then for now, then in zip(counts(), before, strict=True)] == [2, 1, 1]
    assert (read("queue_depth"), read("database_up")) == (0, 1)
    assert (read("live_workers"), read("oldest_queued_job_seconds"), read("queue_up")) == (1, 0, 1)


def test_containers_are_not_root_have_no_default_secret_and_publish_only_the_gateway():
    text = (Path(__file__).parents[2] / "docker-compose.yml").read_text()
    services = yaml.safe_load(text)["services"]
    assert [name for name, each in services.items() if "ports" in each] == ["gateway"]
    assert all("healthcheck" in each for each in services.values())
    assert all(each["user"] not in ("root", "0") for each in services.values())
    assert set(re.findall(r"\$\{(?:\w+_PASSWORD|XVADESK_API_KEYS)(..)", text)) == {":?"}
