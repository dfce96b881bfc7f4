import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.support import servers

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def postgres():
    with servers.Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def redis_server():
    with servers.Redis() as server:
        yield server


@pytest.fixture(scope="session")
def shared_clients():
    """Those of the services below that have been started."""
    return []


@pytest.fixture(scope="module", autouse=True)
def no_fixings_are_left(shared_clients):
    """Stored fixings reach every market, so they would change the answers of whichever module came next."""
    yield
    for client in shared_clients:
        assert client.get("/v1/fixings").json()["items"] == []


@pytest.fixture(scope="session")
def embedded(shared_clients):
    with servers.Deployment(workers=1) as deployment:
        shared_clients.append(deployment.client)
        yield deployment.client


@pytest.fixture(scope="session")
def distributed(postgres, redis_server, shared_clients):
    with servers.Deployment(postgres, redis_server, workers=1) as deployment:
        shared_clients.append(deployment.client)
        yield deployment.client


@pytest.fixture(params=["embedded", "distributed"])
def client(request):
    """A client of a running service, in each of the two ways to run it."""
    return request.getfixturevalue(request.param)
