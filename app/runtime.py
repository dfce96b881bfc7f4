"""Set-up that every xvadesk process shares: logs, threads and memory."""

import ctypes
import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import wait

import structlog
from threadpoolctl import threadpool_limits

# glibc's mallopt parameters.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_ARENA_MAX = -8


def configure_logs(level: str) -> None:
    """Write one JSON object a line to standard error, for our loggers and the libraries' alike."""
    shared: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*shared, structlog.processors.JSONRenderer()],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=structlog.processors.JSONRenderer(), foreign_pre_chain=shared)
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)


def tune_process() -> None:
    """Prepare a process that has loaded its libraries for a stream of short computations."""
    threadpool_limits(1)  # parallel work is by process; BLAS threads would only fight over the cores
    gc.freeze()  # a full collection would otherwise walk every imported object, for 100 ms
    gc.set_threshold(200_000)  # a job makes no cycles, and collections would only walk its trades
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # Blocks of paths are a few megabytes. Reusing them, not mapping each afresh, saves a fifth of a job.
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 128 << 20)
        mallopt(_ARENA_MAX, 2)


def exit_with_parent() -> None:
    """Leave signals to the gateway that started this process, and end when it does."""
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, signal.SIG_IGN)

    def wait_and_exit() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            wait([parent.sentinel])
            os._exit(0)

    threading.Thread(target=wait_and_exit, daemon=True).start()


def yield_to_quotes() -> None:
    """Lower a worker's priority, so that on a shared machine the gateway's quotes get the cores first."""
    if sys.platform != "win32":
        os.nice(15)


def yield_to_warm_quotes() -> None:
    """Lower the priority of a thread that computes cold quotes: below warm ones, and still above jobs."""
    if sys.platform == "linux":  # elsewhere a priority is the whole process's
        with suppress(OSError):
            os.nice(5)
