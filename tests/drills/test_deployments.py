"""The service starts where banks run it, and says in one line why it cannot."""

import re
import socket
import subprocess

import httpx
import psycopg
import pytest

from app.shipped import example
from tests.support import installs
from tests.support.infrastructure import with_own_mounts
from tests.support.jobs import QUICK, WAIT
from tests.support.routes import every_request
from tests.support.servers import Deployment, Postgres, Redis, environment_with, free_port, xvadesk_command

pytestmark = pytest.mark.drill
KEY = {"Authorization": "Bearer secret"}
UNDER_UVICORN = """
import sys, uvicorn
from app.api.main import create_app
from app.settings import Settings

uvicorn.run(create_app(Settings()), port=int(sys.argv[1]), root_path="/risk/xva")
"""
# As in a container with a read-only root: nothing can be written but /dev/shm.
ALL_READ_ONLY = (
    "findmnt --raw --noheadings --output TARGET | grep -Ev '^/(proc|sys|dev)(/|$)' | "
    'while read -r place; do mount -o remount,bind,ro "$place" || true; done; '
    'cd "$PWD"; if touch trial 2>/dev/null || touch "$HOME/trial" 2>/dev/null; then exit 9; fi'
)


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.mark.parametrize("way", ["the proxy strips it", "the proxy keeps it", "uvicorn has it"])
def test_behind_a_prefix_every_link_leads_somewhere_and_keys_are_checked(own, way):
    prefix = "/risk/xva"
    if way == "uvicorn has it":
        service = own(Deployment(api_keys="secret"))
        service.gateway.kill()
        service.gateway = service.xvadesk(
            "own", service.port, command=[installs.python_of("latest"), "-c", UNDER_UVICORN]
        )
        service.wait_until_ready()
    else:
        service = own(Deployment(api_keys="secret", root_path=f"{prefix}/"))
    client = own(
        httpx.Client(base_url=service.url + prefix * (way == "the proxy keeps it"), timeout=150, trust_env=False)
    )

    def follow(link):
        assert link.startswith(f"{prefix}/")
        return client.get(link.removeprefix(prefix), headers=KEY).status_code

    for method, path, _ in every_request(client):
        assert client.request(method, path).status_code == (401 if path.startswith("/v1") else 200), path
    links = re.findall(r"(?:href=|src=|url: )['\"]([^'\"]+)", client.get("/docs").text)
    links += [f"{prefix}/{each}" for each in re.findall(r'(?:href|src)="([^"#]+)', client.get("/").text)]
    links.append(client.post("/v1/jobs/xva", json=QUICK, headers=KEY).headers["Location"])
    links.append(client.post("/v1/quotes", json=example("quote"), headers=KEY).headers["Content-Location"])
    assert len(links) > 8
    assert {link: follow(link) for link in links} == dict.fromkeys(links, 200)
    assert client.get("/openapi.json").json()["servers"] == [{"url": prefix}]


@pytest.mark.parametrize("kernels", ["built into the image", "nowhere"])
def test_it_runs_on_a_read_only_filesystem_with_web_concurrency_set(own, postgres, kernels):
    environment = {"WEB_CONCURRENCY": "4"} | ({"NUMBA_CACHE_DIR": "/nonexistent"} if kernels == "nowhere" else {})
    environment["NUMBA_DEBUG_CACHE"] = "1"
    command = [*with_own_mounts(ALL_READ_ONLY), installs.command_of("image")]
    service = own(
        Deployment(postgres, own(Redis()), command=command, environment=environment | {"PYTHONUNBUFFERED": "1"})
    )
    service.wait_for_workers()
    job = service.client.post("/v1/jobs/xva", json=QUICK, headers=WAIT)
    assert job.json()["status"] == "succeeded"
    assert service.client.get(job.headers["Location"] + "/export?format=xlsx").content.startswith(b"PK")
    assert service.client.post("/v1/quotes", json=example("quote")).status_code == 200
    assert service.xvadesk("health", "worker-health").popen.wait(60) == 0
    assert ("data loaded from" in service.gateway.log.read_text()) == (kernels != "nowhere")


def refusal(command, *arguments, **settings):
    """Return the one line with which a command ends."""
    command = [*xvadesk_command(), command, *map(str, arguments)]
    outcome = subprocess.run(
        command, env=environment_with(**settings), capture_output=True, text=True, timeout=120, check=False
    )
    assert outcome.returncode in (1, 2)
    (line,) = (outcome.stdout + outcome.stderr).splitlines()
    assert line.startswith("error: ")
    assert "hunter2" not in line
    return line


@pytest.mark.parametrize("command", ["serve", "worker", "migrate"])
def test_a_role_that_may_not_create_tables_is_told_so(postgres, command):
    url = postgres.new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE ROLE guest_{command} LOGIN")
    url = url.replace("//xvadesk@", f"//guest_{command}:hunter2@")
    line = refusal(
        command,
        *["--port", free_port()] * (command == "serve"),
        database_url=url,
        redis_url=f"redis://127.0.0.1:{free_port()}",
    )
    assert "permission denied for schema public" in line
    assert "CREATE" in line


@pytest.mark.parametrize(
    ("setting", "value", "words"),
    [
        ("database_url", "hunter2", "is not a URL"),
        ("database_url", "mysql://desk:hunter2@127.0.0.1:{port}/x", "is not a URL"),
        ("database_url", "postgresql://desk:hunter2@127.0.0.1:port/x", "is not a URL"),
        ("database_url", "postgresql://desk:hunter2@127.0.0.1:{port}/x?sslmod=require", "sslmod"),
        ("database_url", "postgresql://desk:hunter2@127.0.0.1:{port}/x", "Connection refused"),
        ("redis_url", "amqp://:hunter2@127.0.0.1:{port}", "redis://host"),
        ("redis_url", "redis://:hunter2@127.0.0.1:{port}?socket_timeot=1", "socket_timeot"),
        ("cache_url", "sentinel://:hunter2@127.0.0.1:{port}", "name the master"),
        ("simm_dir", "/nonexistent", "is not a folder"),
        ("root_path", "xva", "such as /xva"),
    ],
)
def test_a_bad_setting_is_one_line_that_names_it(postgres, setting, value, words):
    settings = {"database_url": postgres.new_database(), setting: value.format(port=free_port())}
    line = refusal("serve", "--port", free_port(), **settings)
    assert f"XVADESK_{setting.upper()}" in line
    assert words in line


def test_a_port_in_use_is_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in refusal("serve", "--port", taken.getsockname()[1], data_dir=tmp_path)
