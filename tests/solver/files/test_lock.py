"""Runs on file systems whose `flock` does not work, as on some clusters."""

import errno
import fcntl
import os
import signal
import socket

import pytest

import vleflow
from vleflow.solver.files import lock
from vleflow.solver.stepping.simulation import Simulation


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, 524])
def no_locks(request, monkeypatch):
    def flock(file, operation):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.02)
    monkeypatch.setattr(lock, "LAPSE_SECONDS", 0.2)


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("node", [socket.gethostname(), "another-node"], ids=["here", "elsewhere"])
def test_a_killed_run_resumes(no_locks, start, gas, gas_run, tmp_path, same_bits, node):
    def die_in_step_25():
        socket.gethostname, step = lambda: node, Simulation.step

        def mortal(simulation, until):
            if simulation.steps == 25:
                os.kill(os.getpid(), signal.SIGKILL)
            step(simulation, until)

        Simulation.step = mortal

    start("run", gas, "-o", tmp_path, prepare=die_in_step_25).join()
    assert (tmp_path / lock.LEASE).read_text().startswith(node)
    vleflow.run(gas, tmp_path, resume=True, quiet=True)
    same_bits(tmp_path, gas_run.folder)
    assert not names(tmp_path) & {lock.LOCK, lock.LEASE}


def test_a_live_run_on_another_node_keeps_others_out(no_locks, gas, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "LAPSE_SECONDS", 60)
    monkeypatch.setattr(socket, "gethostname", lambda: "node-1")
    with lock.locked(tmp_path):
        monkeypatch.setattr(socket, "gethostname", lambda: "node-2")
        with pytest.raises(vleflow.InputError, match=r"another run is writing .* on node-1"):
            vleflow.run(gas, tmp_path)
        assert lock.LEASE in names(tmp_path)


def test_a_suspended_run_on_this_node_keeps_its_folder(no_locks, gas, tmp_path):
    (tmp_path / lock.LEASE).write_text(f"{socket.gethostname()}\n{os.getppid()}\n7")
    with pytest.raises(vleflow.InputError, match=rf"process {os.getppid()}; .* delete"):
        vleflow.run(gas, tmp_path)


def test_an_empty_lease_lapses(no_locks, tmp_path):
    (tmp_path / lock.LEASE).touch()
    with lock.locked(tmp_path):
        assert f"\n{os.getpid()}\n" in (tmp_path / lock.LEASE).read_text()
