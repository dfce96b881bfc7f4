from contextlib import ExitStack

import pytest

from tests.support.servers import Deployment, Postgres, Redis


@pytest.fixture
def own():
    """Start a server of the drill's own, and stop it afterwards."""
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def start(own):
    def deploy(mode, **settings):
        stores = [own(each()) for each in (Postgres, Redis) if mode == "distributed"]
        return own(Deployment(*stores, **settings))

    return deploy
