"""Only one thread at a time waits for a database that is slow to fail."""

import pytest

from app.store import faults
from app.store.faults import SILENT, Breaker, DatabaseUnavailableError


@pytest.mark.parametrize(("seconds", "lets_two_try"), [(0.1, True), (3, False)])
def test_after_a_slow_failure_one_tries_until_it_succeeds(monkeypatch, seconds, lets_two_try):
    breaker = Breaker()
    clock = [0.0]
    monkeypatch.setattr(faults.time, "monotonic", lambda: clock[0])

    def two_at_once():
        with breaker.attempt():
            try:
                with breaker.attempt():
                    return True
            except DatabaseUnavailableError as refusal:
                assert refusal.reason == SILENT
                return False

    with pytest.raises(DatabaseUnavailableError), breaker.attempt():
        clock[0] += seconds
        raise DatabaseUnavailableError(SILENT, "no answer")
    assert two_at_once() == lets_two_try
    assert two_at_once()
