"""Memory and cores, as batch systems, containers and `ulimit` bound them."""

import os
import resource

import pytest

import vleflow
from vleflow._jit import allowance
from vleflow.cases.loading.loader import load_case
from vleflow.solver.problem.memory import memory_needed, refuse_oversize

LARGE = {"grid.x.cells": 2048, "grid.y.cells": 2048}
V1 = "5:cpu,cpuacct:/slurm/job_7/step_0\n4:memory:/slurm/job_7/step_0\n1:name=systemd:/\n"
V2 = "0::/slurm/job_7/step_0\n"


@pytest.fixture(scope="module")
def large():
    return load_case("shock_droplet", LARGE).settings


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def cgroups(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}")

    monkeypatch.setattr(allowance, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(allowance, "CGROUPS", tmp_path)
    return cgroups


@pytest.mark.parametrize(
    ("membership", "name"),
    [
        (V2, "slurm/job_7/memory.max"),
        (V2, "memory.max"),
        (V1, "memory/slurm/job_7/memory.limit_in_bytes"),
        (V1, "memory/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_job_or_a_container_counts(cgroups, large, membership, name):
    cgroups(membership, {"slurm/job_7/step_0/memory.max": "max\n", name: "3000000000\n"})
    refuse_oversize(large)
    cgroups(membership, {name: "1000000000\n"})
    with pytest.raises(vleflow.InputError, match="cgroup allows 1 GB"):
        refuse_oversize(large)


def test_the_ranks_on_one_machine_share_its_memory(large, monkeypatch):
    pages = {"SC_PAGE_SIZE": 1, "SC_PHYS_PAGES": 3 * memory_needed(large, 4)}
    monkeypatch.setattr(os, "sysconf", pages.get)
    refuse_oversize(large, 4, lambda own: [own, own, {"another node"}, {"another node"}])
    with pytest.raises(vleflow.InputError, match="for the 4 ranks on this machine"):
        refuse_oversize(large, 4, lambda own: [own] * 4)


@pytest.mark.parametrize(("kind", "flag"), [(resource.RLIMIT_AS, "v"), (resource.RLIMIT_DATA, "d")])
def test_a_ulimit_counts_the_whole_table(cli, tmp_path, monkeypatch, kind, flag):
    def getrlimit(asked):
        return (2 * 10**9 if asked == kind else resource.RLIM_INFINITY, resource.RLIM_INFINITY)

    monkeypatch.setattr(resource, "getrlimit", getrlimit)
    refuse_oversize(load_case("shock_droplet").settings)
    answer = cli("run", "shock_droplet", "-o", tmp_path, "--set", "isat.max_memory=2 GB")
    assert answer.exit_code == 2
    assert f"`ulimit -{flag}` allows 2 GB: use fewer cells, a smaller isat.max" in answer.stderr


@pytest.mark.parametrize(
    ("affinity", "membership", "files"),
    [
        (2, V2, {"cpu.max": "max 100000"}),
        (64, V2, {"slurm/cpu.max": "150000 100000"}),
        (64, V1, {"cpu,cpuacct/cpu.cfs_quota_us": 2000, "cpu,cpuacct/cpu.cfs_period_us": 1000}),
        (2, V1, {"cpu,cpuacct/cpu.cfs_quota_us": -1, "cpu,cpuacct/cpu.cfs_period_us": 1000}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_more_threads_than_cores_are_warned_of(
    cgroups, monkeypatch, request, affinity, membership, files
):
    cgroups(membership, files)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(affinity)), raising=False)
    request.addfinalizer(lambda: vleflow.set_threads(1))
    vleflow.set_threads(2)
    with pytest.warns(vleflow.VleflowWarning, match="3 were asked for, .* may use 2 cores"):
        vleflow.set_threads(3)
