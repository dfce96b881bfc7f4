"""OpenTelemetry traces. A job's span is a child of the request that submitted it, whichever worker runs it.

The request's place in its trace is stored with the job, and not sent in the message. So it survives a lost queue.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

import structlog
from opentelemetry import trace
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

from app.settings import Settings
from app.version import VERSION

if TYPE_CHECKING:
    from opentelemetry.sdk.trace import TracerProvider

_W3C = TraceContextTextMapPropagator()
_EXPORT_EVERY_MILLISECONDS = 500
_EXPORT_PATIENCE_SECONDS = 3


def new_tracer_provider(settings: Settings, service_name: str) -> "TracerProvider | None":
    """Return None if traces are off. Call it after any fork: spans are sent by a thread, for which nothing waits."""
    if settings.traces_url is None:
        return None

    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.resources import OTELResourceDetector, Resource
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor

    ours = Resource.create({"service.name": service_name, "service.version": VERSION})
    provider = TracerProvider(resource=ours.merge(OTELResourceDetector().detect()))  # OTEL_SERVICE_NAME wins
    exporter = OTLPSpanExporter(settings.traces_url, timeout=_EXPORT_PATIENCE_SECONDS)
    provider.add_span_processor(BatchSpanProcessor(exporter, schedule_delay_millis=_EXPORT_EVERY_MILLISECONDS))
    return provider


def current_traceparent() -> str | None:
    """Return the present span in the form of the W3C header, or None if nothing is being traced."""
    carrier: dict[str, str] = {}
    _W3C.inject(carrier)
    return carrier.get("traceparent")


def trace_fields() -> dict[str, str]:
    """Return what a log line needs to be found from its trace."""
    context = trace.get_current_span().get_span_context()
    return {"trace_id": trace.format_trace_id(context.trace_id)} if context.is_valid else {}


class JobTracer:
    def __init__(self, settings: Settings) -> None:
        provider = new_tracer_provider(settings, "xvadesk-worker")
        self._tracer = trace.NoOpTracer() if provider is None else provider.get_tracer("xvadesk", VERSION)

    @contextmanager
    def span(self, name: str, *, parent: str | None, attributes: Mapping[str, str | int]) -> Iterator[trace.Span]:
        context = _W3C.extract({} if parent is None else {"traceparent": parent})
        with (
            self._tracer.start_as_current_span(name, context, trace.SpanKind.CONSUMER, attributes) as span,
            structlog.contextvars.bound_contextvars(**trace_fields()),
        ):
            yield span
