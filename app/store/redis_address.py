"""A Redis URL, read once. The cache's client and Celery's broker are both built from what was read."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url, to_bool
from redis.retry import Retry
from redis.sentinel import Sentinel, SentinelConnectionPool, SentinelManagedSSLConnection

from app.schemas.errors import InputError

Options = dict[str, Any]
Endpoint = tuple[str, int]
# A client fails within a second or two, rather than retrying. The URL's own options win over these.
TIMEOUTS: Options = {"socket_connect_timeout": 1, "socket_timeout": 2}
_ONCE_MORE = Retry(
    NoBackoff(), 1, (redis.ConnectionError,)
)  # for an idle connection that was closed; not after a timeout
_FORMS = "redis://host:6379/0, rediss://host:6379/0, unix:///path/redis.sock or sentinel://host:26379/master/0"
_CERTIFICATE_CHECKS = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")


@dataclass(frozen=True, repr=False)
class RedisAddress:
    """One server, a Unix socket, or a master that sentinels name. Options carry redis-py's names."""

    endpoints: tuple[Endpoint, ...] = ()  # the server, or the sentinels
    socket_path: str | None = None
    master_name: str | None = None
    db: int = 0
    login: Options = field(default_factory=dict)  # username and password
    sentinel_login: Options = field(default_factory=dict)
    tls: Options | None = None
    options: Options = field(default_factory=dict)

    @classmethod
    def read(cls, url: str, setting: str) -> "RedisAddress":
        """Refuse a URL that could not work, naming the setting and never the password."""
        try:
            address = _read(url)
            address.client().connection_pool.make_connection()  # it connects only when used
        except _UrlError as error:
            raise InputError("", f"{setting}: {error}") from None
        except TypeError as error:
            option = str(error).rpartition(" ")[2]
            raise InputError("", f"{setting}: the option {option} is not known for this kind of URL") from None
        except (ValueError, redis.RedisError):
            raise InputError("", f"{setting} has a bad port or option, or is not a URL such as {_FORMS}") from None
        return address

    def client(self) -> redis.Redis:
        options: Options = TIMEOUTS | self.options | self.login | {"db": self.db, "retry": _ONCE_MORE}
        options |= self.tls or {}
        if self.master_name is not None:
            if self.tls is not None:
                options["connection_class"] = SentinelManagedSSLConnection
            sentinels = Sentinel(self.endpoints, sentinel_kwargs=self.sentinel_options())
            return redis.Redis(connection_pool=SentinelConnectionPool(self.master_name, sentinels, **options))
        if self.socket_path is not None:
            options |= {"path": self.socket_path, "connection_class": redis.UnixDomainSocketConnection}
        else:
            host, port = self.endpoints[0]
            options |= {"host": host, "port": port}
            options["connection_class"] = redis.Connection if self.tls is None else redis.SSLConnection
        return redis.Redis(connection_pool=redis.ConnectionPool(**options))

    def sentinel_options(self) -> Options:
        """Return the options of the connections to the sentinels themselves."""
        timeouts = {name: self.options.get(name, default) for name, default in TIMEOUTS.items()}
        tls = {} if self.tls is None else {"ssl": True} | self.tls
        return timeouts | self.sentinel_login | tls | {"retry": Retry(NoBackoff(), 0)}


class _UrlError(Exception):
    pass


def _read(url: str) -> RedisAddress:
    scheme = url.partition("://")[0].lower()
    if scheme == "sentinel":
        return _read_sentinels(url)
    if scheme not in ("redis", "rediss", "unix"):
        raise _UrlError(f"give a URL such as {_FORMS}")
    options: Options = dict(parse_url(url))
    options.pop("connection_class", None)
    login = _take(options, "username", "password")
    db = options.pop("db", 0)
    if scheme == "unix":
        if "path" not in options:
            raise _UrlError("the socket's path is missing")
        return RedisAddress(socket_path=options.pop("path"), db=db, login=login, options=options)
    if not re.fullmatch(r"/?[0-9]*/?", urlsplit(url).path):
        raise _UrlError("the path is the number of a database, such as /0")
    endpoint = options.pop("host", "localhost"), options.pop("port", 6379)
    tls = _take_tls(options) if scheme == "rediss" else None
    return RedisAddress((endpoint,), db=db, login=login, tls=tls, options=options)


def _read_sentinels(url: str) -> RedisAddress:
    """Read `sentinel://:password@one,other/master/0`, or Celery's `sentinel://one;sentinel://other/0?master_name=m`."""
    parts = [urlsplit(each) for each in re.split(r";(?=sentinel://)", url)]
    hosts = [urlsplit(f"//{host}") for part in parts for host in part.netloc.rpartition("@")[2].split(",")]
    endpoints = tuple((host.hostname or "localhost", host.port or 26379) for host in hosts)
    credentials = next((part.netloc.rpartition("@")[0] for part in parts if "@" in part.netloc), "")
    query = "&".join(part.query for part in parts)
    options: Options = dict(parse_url(f"redis://{credentials}@sentinel?{query}"))
    del options["host"]

    master_name = options.pop("master_name", None)
    db = options.pop("db", 0)
    for step in (step for part in parts for step in part.path.split("/") if step):
        if step.isdigit():
            db = int(step)
        else:
            master_name = step
    if master_name is None:
        raise _UrlError("name the master, as in sentinel://host:26379/master/0")
    login = _take(options, "username", "password")
    own_login = _take(options, "sentinel_username", "sentinel_password")
    tls = _take_tls(options) if to_bool(options.pop("ssl", None)) else None
    return RedisAddress(
        endpoints,
        master_name=master_name,
        db=db,
        login=login,
        sentinel_login={name.removeprefix("sentinel_"): value for name, value in own_login.items()},
        tls=tls,
        options=options,
    )


def _take(options: Options, *names: str) -> Options:
    return {name: options.pop(name) for name in names if name in options}


def _take_tls(options: Options) -> Options:
    """The certificate and its host name are checked unless the URL says otherwise."""
    tls = _take(options, *(name for name in options if name.startswith("ssl_")))
    check = _CERTIFICATE_CHECKS.get(tls.get("ssl_cert_reqs", "required").lower().removeprefix("cert_"))
    if check is None:
        raise _UrlError(f"ssl_cert_reqs is one of {', '.join(_CERTIFICATE_CHECKS)}")
    for name in _TLS_FILES:
        if name in tls and not Path(tls[name]).is_file():
            raise _UrlError(f"{name}: there is no file {tls[name]}")
    checks_name = check != ssl.CERT_NONE and tls.get("ssl_check_hostname", True)
    return tls | {"ssl_cert_reqs": check, "ssl_check_hostname": checks_name}
