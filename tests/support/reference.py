"""Send a folder's outside values and cases to each install of the wheel, on Postgres, Redis and a Celery worker."""

import json
import subprocess
import sys
from pathlib import Path

from tests.support import installs, ore_market
from tests.support.servers import Deployment, Postgres, Redis

FILES = {
    "check_reference.py": ("reference/xva/*.json", "reference/cdo/*.json", "reference/regulation/simm/cases*.json"),
    "check_cases.py": (
        "cases/service/*.json",
        "cases/numbers/*.json",
        "cases/blotters/*.json",
        "cases/day/*.json",
        "cases/crif/*.json",
    ),
    "check_trades.py": ("corpus",),
}


def sa_cva_failures(client, path):
    """The folder's checkers do not know this file."""
    reference = json.loads(path.read_text())
    failures = 0
    for case in reference["cases"]:
        body = {name: case[name] for name in ("reporting_currency", "names", "related_names") if name in case}
        body["rows"] = [dict(zip(reference["case_columns"], row, strict=True)) for row in case["rows"]]
        answer = client.post("/v1/capital/sa-cva", json=body).raise_for_status().json()
        gaps = [answer["capital"] - case["expected"]["capital"]]
        for each in answer["classes"]:
            expected = case["expected"][each["class"]]
            gaps.append(each["capital"] - expected["K"])
            gaps += [bucket["capital"] - expected["K_b"][bucket["bucket"]] for bucket in each["buckets"]]
        agrees = max(map(abs, gaps)) <= reference["case_tolerance"]
        print("ok  " if agrees else "FAIL", path.name, case["id"], flush=True)
        failures += not agrees
    return failures


def failures_on(install, shared):
    failures = 0
    with (
        Postgres() as postgres,
        Redis() as redis,
        Deployment(postgres, redis, command=[installs.command_of(install)]) as service,
    ):
        service.wait_for_workers()
        for checker, patterns in FILES.items():
            files = [path for pattern in patterns for path in sorted(shared.glob(pattern))]
            print(f"{checker} on the {install} install", flush=True)
            failures += subprocess.call([sys.executable, shared / "tools" / checker, service.url, *files]) != 0
        failures += sa_cva_failures(service.client, shared / "reference" / "regulation" / "sa_cva.json")
    return failures


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    of_curves = ore_market.failures(folder / "corpus" / "ore_market")
    sys.exit(of_curves + sum(failures_on(install, folder) for install in installs.NAMES))
