"""Each install that users can make, with no extras, runs the whole stack. `make installs` builds them."""

import json
import os
import shutil
import subprocess

import pytest

from app.analytics.kinds import KINDS
from app.shipped import EXAMPLES, example
from app.version import VERSION
from tests.support import installs
from tests.support.jobs import WAIT
from tests.support.requests import PRODUCTS, request, run
from tests.support.tools import output_of

pytestmark = pytest.mark.drill
each_install = pytest.mark.parametrize("install", installs.NAMES)


def package_of(install):
    return output_of(installs.python_of(install), "-I", "-c", "import app; print(app.__path__[0])").strip()


@each_install
def test_an_install_has_no_extras_and_owes_nothing_to_the_checkout(install):
    python = installs.python_of(install)
    found = {each["name"].lower() for each in json.loads(output_of(python, "-m", "pip", "list", "--format=json"))}
    assert "xvadesk" in found
    assert not found & {"pytest", "hypothesis", "psutil", "build", "matplotlib"}
    assert package_of(install).startswith(str(installs.folder_of(install)))
    assert output_of(installs.command_of(install), "--version").startswith(f"xvadesk {VERSION} ")


@each_install
def test_every_route_that_computes_works_through_postgres_redis_and_celery(start, install):
    service = start("distributed", command=[installs.command_of(install)])
    service.wait_for_workers()
    client = service.client
    body = request(*PRODUCTS.values(), paths=1024)
    result = client.post("/v1/jobs/xva", json=body, headers=WAIT).json()["result"]
    assert result["xva"]["total"]["value"] == pytest.approx(run(body).xva.total.value, rel=1e-9)
    for kind in KINDS:
        job = client.post(f"/v1/jobs/{kind}", json=example(kind), headers=WAIT)
        assert job.json()["status"] == "succeeded", job.text
        assert client.get(job.headers["Location"] + "/export?format=xlsx").content.startswith(b"PK")
    client.put("/v1/netting-sets/book", json={"counterparty": "ACME"}).raise_for_status()
    for path, name in (
        ("quotes", "quote.json"),
        ("prices", "prices.json"),
        ("prices/cdo", "cdo.json"),
        ("prices/european-xva", "european-xva.json"),
        ("capital/sa-ccr", "sa-ccr.json"),
        ("margin/simm", "crif.csv"),
        ("netting-sets/book/trades/import", "blotter.csv"),
    ):
        assert client.post(f"/v1/{path}", content=(EXAMPLES / name).read_bytes()).status_code == 200, path
    assert [client.get(path).status_code for path in ("/", "/docs", "/openapi.json", "/metrics")] == [200] * 4
    assert "Traceback" not in service.gateway.log.read_text() + service.workers[0].log.read_text()


def test_an_install_that_lacks_the_redis_transport_says_so_and_does_not_start(start, tmp_path):
    service = start("distributed")
    (tmp_path / "packaging.py").write_text("raise ModuleNotFoundError(\"No module named 'packaging'\")")
    service.environment = {"PYTHONPATH": str(tmp_path)}
    for command in ("serve", "worker"):
        process = service.xvadesk(command + "-broken", command)
        assert process.popen.wait(120) == 1
        (line,) = process.log.read_text().splitlines()
        assert "'packaging'" in line


def test_an_upgrade_that_changes_only_a_kernels_helper_changes_the_numbers(tmp_path):
    shutil.copytree(package_of("latest"), tmp_path / "app")  # with its compiled kernels
    body = json.dumps(example("xva") | {"simulation": {"paths": 64, "grid": "1Y"}})

    def cva():
        command = [installs.command_of("latest"), "run", "-", "--json"]
        printed = subprocess.check_output(command, input=body, text=True, env=os.environ | {"PYTHONPATH": tmp_path})
        return json.loads(printed)["xva"]["cva"]["value"]

    before = cva()
    helpers = tmp_path / "app" / "quant" / "arrays.py"
    assert "z = y / 64" in helpers.read_text()
    helpers.write_text(helpers.read_text().replace("z = y / 64", "z = y / 32"))
    assert cva() != pytest.approx(before, rel=1e-3)
