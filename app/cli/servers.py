"""The commands that start a process of the service."""

import shlex
import socket
import sys
from contextlib import closing
from typing import Annotated

import typer

from app.cli.startup import check_address, check_redis, find_temporary_folder, migrate_database, open_database
from app.cores import usable_cores
from app.schemas.errors import InputError
from app.settings import Settings, is_loopback
from app.shipped import EXAMPLES

_HEALTH_PATIENCE_SECONDS = 3


def serve(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    host: Annotated[str, typer.Option(help="Anything but loopback needs a key or an OpenID provider.")] = "127.0.0.1",
    demo: Annotated[bool, typer.Option("--demo", help="Store an invented market and book to try.")] = False,
) -> None:
    """Start the gateway. With no XVADESK_REDIS_URL it runs its own workers."""
    settings = Settings()

    import uvicorn

    from app.api.main import create_app
    from app.books.demo import store_demo
    from app.books.simm_versions import read_simm_versions
    from app.runtime import configure_logs

    configure_logs(settings.log_level)
    read_simm_versions(settings.simm_dir)  # refused here in a line, and not by the server in a traceback
    check_redis(settings)
    find_temporary_folder()
    migrate_database(settings)
    has_keys = settings.asks_for_credentials or _has_named_keys(settings)
    if not has_keys and not is_loopback(host):
        remedy = "run `xvadesk keys create`, or set XVADESK_API_KEYS"
        raise InputError("", f"without a key the service listens only on loopback, not on {host}: {remedy}")
    check_address(host, port)
    if demo:
        store_demo(settings)
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}{settings.root_path}"
    key = ' -H "Authorization: Bearer $KEY"' if has_keys else ""
    print(f"xvadesk: the desk page is at {url}/ and the API reference at {url}/docs. Try:\n")
    print(
        f"curl -sS {url}/v1/jobs/xva{key} -H 'Content-Type: application/json' -H 'Prefer: wait=120' "
        f"--data-binary {shlex.quote(f'@{EXAMPLES}/xva.json')}\n",
        flush=True,
    )
    uvicorn.run(
        create_app(settings),
        host=host,
        port=port,
        workers=1,  # left out, uvicorn reads WEB_CONCURRENCY, which hosting platforms set
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=int(settings.drain_seconds) + 1,
    )


def _has_named_keys(settings: Settings) -> bool:
    from app.store.keys import KeyStore

    with closing(open_database(settings)) as database:
        return bool(KeyStore(database).every_key())


def worker(
    concurrency: Annotated[int | None, typer.Option(min=1, help="Processes; by default one a core.")] = None,
) -> None:
    """Start a Celery worker for the gateway that shares XVADESK_DATABASE_URL and XVADESK_REDIS_URL."""
    from app.jobs.warm import warm_up
    from app.runtime import configure_logs, tune_process, yield_to_quotes

    settings = Settings()
    if settings.redis_url is None:
        raise InputError(
            "", "a worker needs XVADESK_DATABASE_URL and XVADESK_REDIS_URL; without them `serve` runs its own"
        )
    configure_logs(settings.log_level)
    check_redis(settings)
    find_temporary_folder()
    migrate_database(settings)

    from workers.tasks import app

    warm_up()  # before the fork, so that every child starts warm; no kernel uses threads
    tune_process()
    yield_to_quotes()
    solitary = ["--without-mingle", "--without-gossip", "--without-heartbeat"]
    app.start(["--quiet", "worker", f"--concurrency={concurrency or usable_cores()}", *solitary])


def worker_health(
    pid: Annotated[int | None, typer.Option(help="Of one worker's main process. Left out, any on this host.")] = None,
) -> None:
    """Exit with 0 if a worker on this host is taking jobs, and with 1 if not. It needs the worker's settings."""
    from app.store.workers import LIVE_SECONDS, WorkerStore

    host = socket.gethostname()
    database = open_database(Settings(), longest_silence=_HEALTH_PATIENCE_SECONDS)
    processes = WorkerStore(database).live_processes(host=host, pid=pid)
    if not processes:
        sys.exit(f"error: no such worker on {host} has had a heartbeat in the last {LIVE_SECONDS} s")
    print(f"live worker processes on {host}: {processes}")


def migrate() -> None:
    """Bring the database's schema up to date. `serve` and `worker` do this too."""
    migrate_database(Settings())
    print("the database is up to date")
