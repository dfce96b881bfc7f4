"""A request's trace, as a collector receives it."""

import pytest

from tests.support.listeners import Collector
from tests.support.requests import request, swap
from tests.support.servers import Deployment, Redis, until

TRACE = "0af7651916cd43dd8448eb211c80319c"
CLIENTS_SPAN = "b7ad6b7169203331"
HEADERS = {"traceparent": f"00-{TRACE}-{CLIENTS_SPAN}-01", "Prefer": "wait=100"}


@pytest.mark.parametrize("is_distributed", [False, pytest.param(True, marks=pytest.mark.drill)])
def test_a_trace_follows_a_request_into_its_job_and_the_jobs_parts(is_distributed, postgres):
    body = request(swap(), paths=64)
    body["netting_sets"] = [body.pop("netting_set"), "absent"]
    with (
        Collector() as collector,
        Redis() as redis,
        Deployment(*(postgres, redis) * is_distributed, traces_url=collector.url) as service,
    ):
        job = service.client.post("/v1/jobs/xva-batch", json=body, headers=HEADERS).json()
        until(lambda: len(collector.spans) >= 4, 20)
        assert {span.trace_id.hex() for _, span in collector.spans} == {TRACE}  # so the probes have none
        (root,) = (span for sender, span in collector.spans if sender == "xvadesk-gateway")
        assert (root.name, root.parent_span_id.hex()) == ("POST /v1/jobs/xva-batch", CLIENTS_SPAN)

        jobs = {
            span.attributes[0].value.string_value: (span.name, span.parent_span_id, span.status.message)
            for sender, span in collector.spans
            if sender == "xvadesk-worker"
        }
        good, bad = (each["job_id"] for each in job["result"]["netting_sets"])
        assert jobs == {
            job["id"]: ("job xva-batch", root.span_id, ""),
            good: ("job xva", root.span_id, ""),
            bad: ("job xva", root.span_id, "The request cannot be computed"),
        }
        logs = "".join(each.log.read_text() for each in service.processes)
        assert all(TRACE in line for line in logs.splitlines() if '"job started"' in line or '"job accepted"' in line)


@pytest.mark.drill
def test_traces_are_off_unless_our_own_setting_asks_for_them():
    with Collector() as collector, Deployment(environment={"OTEL_EXPORTER_OTLP_ENDPOINT": collector.url}) as service:
        service.client.post("/v1/jobs/xva", json=request(swap(), paths=64), headers=HEADERS).raise_for_status()
        service.gateway.stop()  # which would send any spans that it holds
        assert (collector.spans, TRACE in service.gateway.log.read_text()) == ([], False)
