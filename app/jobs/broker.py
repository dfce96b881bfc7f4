"""The Celery application, on the Redis that XVADESK_REDIS_URL names and on no other."""

import os
from typing import Any
from urllib.parse import quote

import kombu
import structlog
from celery import Celery

from app.schemas.errors import InputError
from app.settings import Settings
from app.store.redis_address import TIMEOUTS, Options, RedisAddress

TASK = "xvadesk.run_job"
LANES = {False: "xvadesk", True: "xvadesk-parts"}
_SETTING = "XVADESK_REDIS_URL"
# Those of redis-py's options that Celery's transport passes on.
_HONOURED = (*TIMEOUTS, "socket_keepalive", "health_check_interval", "retry_on_timeout", "client_name")
_IGNORED_VARIABLES = ("CELERY_BROKER_URL", "CELERY_BROKER_READ_URL", "CELERY_BROKER_WRITE_URL", "CELERY_RESULT_BACKEND")
log = structlog.get_logger()


def broker_address(settings: Settings) -> RedisAddress | None:
    """Return the queue's Redis, or None if the gateway runs its own workers."""
    if settings.redis_url is None:
        return None
    address = RedisAddress.read(settings.redis_url.get_secret_value(), _SETTING)
    if unsupported := sorted(address.options.keys() - _HONOURED):
        raise InputError("", f"{_SETTING}: the queue cannot honour {unsupported[0]}; it takes {', '.join(_HONOURED)}")
    return address


def warn_of_ignored_variables() -> None:
    for name in _IGNORED_VARIABLES:
        if os.environ.get(name):
            log.warning(f"{name} is ignored: the queue is the Redis of {_SETTING}")


class _Connection(kombu.Connection):  # type: ignore[misc]
    def ensure_connection(self, *args: Any, **options: Any) -> Any:
        """Try again every two seconds. Celery would back off to thirty, and leave jobs waiting for that long."""
        return super().ensure_connection(*args, **{"interval_max": 2} | options)

    def as_uri(self, *_: Any, **__: Any) -> str:
        """Name the broker in Celery's logs, with no password."""
        return _SETTING


class Broker(Celery):  # type: ignore[misc]
    """Celery lets its own environment variables overrule any setting, so the connections are made here."""

    backend_cls = "disabled"

    def __init__(self, address: RedisAddress) -> None:
        super().__init__("xvadesk", set_as_current=False)
        self._address = address
        self.conf.update(
            accept_content=["json"],
            task_serializer="json",
            task_ignore_result=True,
            task_default_queue=LANES[False],
            task_queues=[kombu.Queue(name, routing_key=name) for name in LANES.values()],
            # With both, a worker holds no message but the one it is running, so no job waits behind a long one.
            task_acks_late=True,
            worker_prefetch_multiplier=1,
            worker_enable_prefetch_count_reduction=False,
            worker_enable_remote_control=False,
            worker_hijack_root_logger=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_proc_alive_timeout=60,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_channel_error_retry=True,
        )

    def connection_for_read(self, *_: Any, **__: Any) -> kombu.Connection:
        return self._connect({"socket_timeout": 10})

    def connection_for_write(self, *_: Any, **__: Any) -> kombu.Connection:
        return self._connect({"max_retries": 0})

    def _connect(self, defaults: Options) -> kombu.Connection:
        address = self._address
        options = TIMEOUTS | {"socket_keepalive": True} | defaults | address.options
        # An acknowledgement would be a write to Redis, and one that failed would hold its place in the worker for
        # good. Here it only frees that place. The database knows which jobs are unfinished, and the sweeper sends them.
        options["ack_emulation"] = False
        if address.master_name is not None:
            options |= {"master_name": address.master_name, "sentinel_kwargs": address.sentinel_options()}
        return _Connection(_kombu_url(address), ssl=address.tls, transport_options=options)


def _kombu_url(address: RedisAddress) -> str:
    username = quote(address.login.get("username", ""), safe="")
    password = quote(address.login.get("password", ""), safe="")
    login = f"{username}:{password}@" if address.login else ""
    if address.socket_path is not None:
        return f"redis+socket://{login}{quote(address.socket_path)}?virtual_host={address.db}"
    scheme = "redis" if address.master_name is None else "sentinel"
    return ";".join(
        f"{scheme}://{login}{f'[{host}]' if ':' in host else host}:{port}/{address.db}"
        for host, port in address.endpoints
    )
