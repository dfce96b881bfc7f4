"""Jobs that the drills submit, and waiting for them."""

from tests.support.requests import request, swap
from tests.support.servers import until

RESUMES_WITHIN = 60
WAIT = {"Prefer": "wait=120"}
QUICK = request(swap(), paths=256)
LONG = request(swap(), paths=2**18, grid="10D")


def submit(service, body, seed=1):
    answer = service.client.post("/v1/jobs/xva", json=body | {"simulation": body["simulation"] | {"seed": seed}})
    assert answer.status_code == 202
    return answer.headers["Location"]


def reaches(service, job, status, attempts=1, seconds=RESUMES_WITHIN):
    def there():
        found = service.client.get(job).json()
        return found["status"] == status and found["attempts"] >= attempts and found

    return until(there, seconds)


def running(service):
    reaches(service, job := submit(service, LONG), "running", seconds=200)
    return job


def succeeds(service, job):
    return reaches(service, job, "succeeded", seconds=200)
