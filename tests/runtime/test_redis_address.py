"""The cache's client and Celery's broker read one URL alike."""

import ssl
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.jobs.broker import Broker, broker_address
from app.schemas.errors import InputError
from app.settings import Settings


def address_of(url):
    return broker_address(Settings(database_url="sqlite://", redis_url=url))


@given(
    username=st.text(min_size=1),
    password=st.text(min_size=1),
    host=st.sampled_from(["redis", "127.0.0.1", "[::1]"]),
    port=st.integers(1, 65535),
    db=st.integers(0, 15),
    scheme=st.sampled_from(["redis", "rediss"]),
)
def test_both_get_the_same_server_login_and_database(username, password, host, port, db, scheme):
    address = address_of(f"{scheme}://{quote(username, safe='')}:{quote(password, safe='')}@{host}:{port}/{db}")
    client = address.client().connection_pool.connection_kwargs
    broker = Broker(address).connection_for_read()
    expected = (username, password, host.strip("[]"), port, db)
    assert tuple(client[name] for name in ("username", "password", "host", "port", "db")) == expected
    assert (broker.userid, broker.password, broker.hostname, broker.port, int(broker.virtual_host)) == expected
    checks = {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True} if scheme == "rediss" else {}
    assert (broker.ssl or {}) == {name: value for name, value in client.items() if name.startswith("ssl")} == checks


@pytest.mark.parametrize(
    "url",
    [
        "sentinel://:secret@one,other:5000/desk/2?sentinel_password=own",
        "sentinel://:secret@one;sentinel://:secret@other:5000/2?master_name=desk&sentinel_password=own",
    ],
)
def test_sentinels_may_be_listed_in_either_way(url):
    address = address_of(url)
    assert (address.endpoints, address.master_name, address.db) == ((("one", 26379), ("other", 5000)), "desk", 2)
    assert (address.login, address.sentinel_login) == ({"password": "secret"}, {"password": "own"})


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("localhost:6379", "give a URL"),
        ("redis://:secret@host:port", "bad port"),
        ("redis://:secret@host/name", "number of a database"),
        ("redis://:secret@host?socket_timeout=soon", "bad port or option"),
        ("redis://:secret@host?ssl_cert_reqs=required", "ssl_cert_reqs"),
        ("redis://:secret@host?max_connections=3", "cannot honour max_connections"),
        ("rediss://:secret@host?ssl_cert_reqs=no", "one of required"),
        ("rediss://:secret@host?ssl_ca_certs=/nonexistent", "no file"),
        ("unix://:secret@", "path is missing"),
        ("sentinel://:secret@host/0", "name the master"),
    ],
)
def test_a_url_that_could_not_work_is_refused_without_its_password(url, words):
    with pytest.raises(InputError, match=f"^XVADESK_REDIS_URL.*{words}") as refusal:
        address_of(url)
    assert "secret" not in str(refusal.value)
