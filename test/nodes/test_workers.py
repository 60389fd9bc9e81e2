"""The processes in which the nodes solve and check. They need no ROS."""

import os
import signal
import time

import pytest
from ros_processes import alive, children_of

from pe_density_ros.nodes.support.processes import jobs
from pe_density_ros.nodes.support.processes.intake import Intake

WORK = """
import os, time

def work(args, payload, emit):
    emit({"pid": os.getpid()})
    if args == ["fail"]:
        raise ValueError("as asked")
    if args == ["hang"]:
        time.sleep(600)
    return os.getpid(), payload.decode()
"""


@pytest.fixture
def worker(tmp_path, monkeypatch):
    (tmp_path / "echo_worker.py").write_text(WORK)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(jobs, "_JOBS", 3)
    yield (started := jobs.Worker("echo_worker", tuple))
    started.close(wait=30)


def until(found):
    for _ in range(6000):
        if value := found():
            return value
        time.sleep(0.01)
    pytest.fail("it never happened")


def run(worker, *args, payload=b"", last=("result", "error")):
    worker.start(args, payload)
    return until(lambda: next((e for e in worker.events() if e.keys() & last), None))


def test_a_process_serves_one_job_of_any_size(worker):
    for text in ("", "é" * 200_000):
        pid, echo = run(worker, payload=text.encode())["result"]
        assert echo == text and not worker.busy and not alive({pid})


def test_one_that_stands_by_serves_several_and_is_then_replaced(worker):
    worker.stand_by()
    pids = []
    for _ in range(4):
        pids.append(run(worker)["result"][0])
        worker.cancel()  # with no job under way, that ends nothing
    assert pids[0] == pids[1] == pids[2] and alive(set(pids)) == {pids[3]}
    worker.close(wait=30)
    assert not alive(set(pids))


def test_a_job_after_a_failure_a_cancel_or_a_death_gets_a_new_process(worker):
    worker.stand_by()
    first = run(worker)["result"][0]
    assert run(worker, "fail") == {"error": "ValueError: as asked"} and not alive({first})

    hung = run(worker, "hang", last=("pid",))["pid"]
    assert worker.busy
    idle, echo = run(worker, payload=b"next")["result"]
    assert echo == "next" and until(lambda: not alive({hung}))

    os.kill(idle, signal.SIGKILL)
    os.waitid(os.P_PID, idle, os.WEXITED | os.WNOWAIT)
    assert run(worker)["result"][0] not in (first, hung, idle)


def test_a_check_whose_process_is_killed_is_done_again(burger_policy_file):
    intake, before = Intake(), children_of(os.getpid())
    intake.offer_file(str(burger_policy_file))
    assert intake.poll(600.0) is None
    (pid,) = until(lambda: children_of(os.getpid()) - before)
    os.kill(pid, signal.SIGKILL)
    _, policy = until(lambda: intake.poll(600.0))
    intake.worker.close(wait=30)
    assert policy.verdict == "certified"
