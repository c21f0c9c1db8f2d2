"""The job records on a real Redis, with this test in the place of workers and of the sweeper."""

import base64
import json
import time

import pytest

from gridfare.examples import example
from gridfare.plans.operations import operation_of
from gridfare.plans.queued import submit_plan
from gridfare_contracts.v1.plans import Plan, Step
from gridfare_contracts.v1.prices import PricesRequest
from gridfare_contracts.v1.store import ResultManifest
from gridfare_shared.errors import GridfareError
from gridfare_shared.runtime.beacon import Beacon
from gridfare_shared.runtime.jobs import Jobs
from gridfare_shared.runtime.leases import Lease
from gridfare_shared.runtime.records import Records
from gridfare_shared.runtime.settings import Settings
from gridfare_shared.runtime.store import Store
from gridfare_shared.runtime.task import TaskRunner
from gridfare_shared.runtime.upkeep import read_state, sweep
from tests.support.platform import until

pytestmark = pytest.mark.xdist_group("stage")

SOLVED = ResultManifest(summary={"status": "solved"}, tables={}, files={}, timings={})


@pytest.fixture
def records(stage, tmp_path):
    """An empty database of the platform's Redis, which its workers do not use."""
    records = Records(Settings(redis_url=f"{stage.redis_url}?db=1", lease_s=1, data=tmp_path))
    with records.connected() as redis:
        redis.flushdb()
    return records


@pytest.fixture
def jobs(records):
    return Jobs(records, "desk")


def submit(jobs):
    request = PricesRequest(grid="example:turkey")
    step = Step(id="s", service="zoning", operation="x", analysis="prices", request={})
    return submit_plan(jobs, request, Plan(analysis="prices", steps=[step]), None).id


def take(records):
    """The text of the next message, taken as Celery takes it; None if there is none."""
    with records.connected() as redis:
        envelope = redis.rpop("zoning")
    return envelope and json.loads(base64.b64decode(json.loads(envelope)["body"]))[0][0]


def sweep_until(records, condition):
    """Sweeps come as if without a gap, however slow this machine is."""

    def swept():
        with records.connected() as redis:
            redis.set("gf:swept", 10**15)
        sweep(records)
        return condition()

    return until(swept, 30)


def test_a_step_is_won_once_and_a_repeated_call_changes_nothing(records, jobs):
    id = submit(jobs)
    winner = Lease(id, "s", "a")
    assert winner.claim(records).attempt == winner.claim(records).attempt == 1
    assert Lease(id, "s", "b").claim(records) is None
    winner.succeed(records, SOLVED)
    ended = jobs.get(id)
    winner.succeed(records, SOLVED)
    winner.fail(records, GridfareError("Too late."))
    winner.release(records, "worker_lost")
    assert jobs.cancel(id) == ended.job
    assert read_state(records).counts == {"jobs/prices/succeeded": 1}


def test_a_silent_workers_step_goes_to_the_front_and_its_late_result_is_ignored(records, jobs):
    id, _ = submit(jobs), submit(jobs)
    take(records)
    silent, second = Lease(id, "s", "a"), Lease(id, "s", "b")
    silent.claim(records)
    sweep_until(records, lambda: read_state(records).depths["zoning"] == 2)
    assert json.loads(take(records))["job"] == id
    assert second.claim(records).attempt == 2
    assert not silent.renew(records, 0.9)
    silent.succeed(records, SOLVED)
    assert jobs.get(id).job.status == "running"
    second.succeed(records, SOLVED)
    assert jobs.get(id).result == second.result


def test_a_message_that_was_taken_and_never_claimed_comes_back(records, jobs):
    id, waiting = submit(jobs), submit(jobs)
    take(records)
    sweep_until(records, lambda: read_state(records).counts)
    assert read_state(records).counts == {"retries/zoning/message_lost": 1}
    assert [json.loads(take(records))["job"] for _ in range(2)] == [id, waiting]
    assert take(records) is None


def test_after_an_outage_a_worker_has_time_to_renew(records, jobs):
    lease = Lease(submit(jobs), "s", "a")
    sweep(records)
    lease.claim(records)
    time.sleep(1.1)
    sweep(records)
    assert lease.renew(records, 0.25)
    assert jobs.get(lease.job).job.progress == 0.25


def test_handing_a_step_back_costs_no_try(records, jobs):
    id = submit(jobs)
    for k, reason in enumerate(["stopped"] * 5 + ["worker_lost"] * 3):
        lease = Lease(id, "s", str(k))
        assert lease.claim(records)
        lease.release(records, reason)
    assert jobs.get(id).job.error.code == "worker_lost"


def test_a_message_of_an_unknown_version_fails_its_job_clearly(records, jobs):
    id = submit(jobs)
    message = json.loads(take(records)) | {"version": 2}
    runner = TaskRunner("zoning", records, Store(records.settings), Beacon(), operation_of, example)
    runner.run(json.dumps(message))
    error = jobs.get(id).job.error
    assert error.code == "unknown_version"
    assert "version 2 is unknown" in error.detail
