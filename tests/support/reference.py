"""Send a folder's outside values and cases to each install of the wheel, on Postgres, Redis and a Celery worker."""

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
    return failures


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    of_curves = ore_market.failures(folder / "corpus" / "ore_market")
    sys.exit(of_curves + sum(failures_on(install, folder) for install in installs.NAMES))
