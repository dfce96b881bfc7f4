"""A pool runs so many, lets so many wait for so long, and sheds the rest."""

import asyncio
import threading

import pytest

from app.api.admission import BodyBudget, BusyError, Pool


def test_those_past_the_line_are_shed_at_once_and_the_others_run_in_order():
    async def play():
        pool = Pool("tests", threads=1, most_waiting=2, longest_wait=60)
        gate = threading.Event()
        ran = []
        calls = [asyncio.create_task(pool.run(lambda n=n: gate.wait(60) and ran.append(n))) for n in range(5)]
        for call in calls[3:]:
            with pytest.raises(BusyError, match="try again in 3 s"):
                await call
        gate.set()
        await asyncio.gather(*calls[:3])
        await pool.run(ran.append, 5)
        return ran

    assert asyncio.run(play()) == [0, 1, 2, 5]


def test_one_that_waits_too_long_never_runs_and_a_failure_frees_its_thread():
    async def play():
        pool = Pool("tests", threads=1, longest_wait=0.05)
        gate = threading.Event()
        ran = []
        failing = asyncio.create_task(pool.run(lambda: gate.wait(60) / 0))
        await asyncio.sleep(0)
        with pytest.raises(BusyError):
            await pool.run(ran.append, "late")
        gate.set()
        with pytest.raises(ZeroDivisionError):
            await failing
        await pool.run(ran.append, "next")
        return ran

    assert asyncio.run(play()) == ["next"]


def test_large_bodies_take_turns_in_order_and_small_ones_never_wait():
    async def play():
        budget = BodyBudget(longest_wait=60)
        megabyte = 1 << 20
        first = await budget.take(15 * megabyte)
        huge, modest = (asyncio.create_task(budget.take(size * megabyte)) for size in (300, 2))
        with pytest.raises(BusyError):  # too much is waiting already
            await modest
        await budget.take(megabyte - 1)
        assert not huge.done()
        first.close()
        with await huge:
            following = [asyncio.create_task(budget.take(size * megabyte)) for size in (9, 9, 9, 1)]
            await asyncio.sleep(0.01)
            assert not any(each.done() for each in following)
        await asyncio.sleep(0.01)
        assert [each.done() for each in following] == [True, True, False, False]

    asyncio.run(play())
