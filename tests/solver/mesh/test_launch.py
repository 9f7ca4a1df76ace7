"""Which processes are ranks of one run, by what their launchers leave in the environment."""

import os
import subprocess
import sys

import pytest

import vleflow
from vleflow.solver.mesh.launch import launched_ranks

SRUN = {"SLURM_STEP_NUM_TASKS": 2}
PMI2 = {"PMI_SIZE": 2, "PMI_RANK": 0, "PMI_FD": 9}
ONE_TASK = {"SLURM_STEP_NUM_TASKS": 1, "PMI_SIZE": 1}
SHELL = SRUN | {"SLURM_PTY_PORT": 4000}
HYDRA = {"MPI_LOCALNRANKS": 2}


@pytest.fixture
def launch(monkeypatch):
    def launch(variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, str(value))

    return launch


@pytest.mark.parametrize(
    ("variables", "ranks"),
    [
        pytest.param({}, 1, id="no launcher"),
        pytest.param({"SLURM_NTASKS": 8}, 1, id="a batch script"),
        pytest.param(SRUN, 2, id="srun"),
        pytest.param(SRUN | PMI2, 2, id="srun --mpi=pmi2"),
        pytest.param(ONE_TASK | {"PMIX_RANK": 0}, 1, id="srun --mpi=pmix -n1"),
        pytest.param(SHELL, 1, id="in srun --pty bash"),
        pytest.param(SHELL | PMI2, 1, id="in srun --mpi=pmi2 --pty bash"),
        pytest.param(SHELL | HYDRA | {"PMI_SIZE": 4}, 4, id="mpiexec in that shell"),
        pytest.param(SHELL | {"OMPI_COMM_WORLD_SIZE": 4}, 4, id="mpirun in that shell"),
        pytest.param(ONE_TASK | {"OMPI_COMM_WORLD_SIZE": 2}, 2, id="mpirun in srun -n1"),
        pytest.param(SRUN | PMI2 | {"OMPI_COMM_WORLD_SIZE": 1}, 1, id="mpirun -n 1 in srun"),
        pytest.param(ONE_TASK | HYDRA | {"PMI_PORT": "node:1"}, None, id="-pmi-port in srun"),
        pytest.param({"PMIX_RANK": 0}, None, id="another launcher with PMIx"),
    ],
)
def test_the_innermost_launcher_counts(launch, variables, ranks):
    launch(variables)
    assert launched_ranks() == ranks


def test_the_tasks_of_an_srun_typed_into_a_slurm_shell_are_ranks(launch):
    launch(SHELL | {"SLURM_TASK_PID": os.getpid()})
    assert launched_ranks() == 2


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("pair", "ranks"), [(os.openpty, 1), (os.pipe, 2)])
def test_a_task_is_a_shell_only_if_it_has_a_terminal(launch, pair, ranks):
    ends = pair()
    with subprocess.Popen(["sleep", "60"], stdin=ends[1]) as task:
        launch(SHELL | {"SLURM_TASK_PID": task.pid})
        found = launched_ranks()
        task.kill()
    for end in ends:
        os.close(end)
    assert found == ranks


def test_a_task_of_a_farm_is_told_of_no_mpi_and_runs_with_it(
    launch, cli, gas, tmp_path, monkeypatch
):
    launch(SRUN)
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    refused = cli("run", gas, "-o", tmp_path)
    assert refused.exit_code == 2
    assert "--no-mpi" in refused.stderr
    alone = cli("run", gas, "-o", tmp_path, "--no-mpi")
    assert alone.exit_code == 0
    assert str(tmp_path) in alone.stdout
    assert vleflow.open(tmp_path).summary["ranks"] == 1
