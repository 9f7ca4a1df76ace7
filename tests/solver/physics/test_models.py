"""A physical model, or an observer, is one file and one row in a table."""

import json
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import outside
import pytest
from mpi_jobs import mpiexec

import vleflow
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.cases.loading.loader import load_case
from vleflow.solver.closure.closure import Closure
from vleflow.solver.files.fields import disk_bytes, snapshot_bytes
from vleflow.solver.files.variables import Variable
from vleflow.solver.mesh.layout import SPECIES, WORK, Layout, row_of
from vleflow.solver.physics.model import Model, Scalar
from vleflow.solver.problem.extensions import MODELS, OBSERVERS, Extension
from vleflow.solver.problem.memory import memory_needed
from vleflow.solver.problem.methods import ENERGY_SCHEMES
from vleflow.solver.scheme.sources import SourceCells
from vleflow.solver.stepping.simulation import Simulation

GAS = {"molar_mass": 0.029, "gamma": 1.4}
STREAM = {"p": 1e5, "T": 300, "u": 500, "Y": "fresh"}
END = 1e-3
# A dense slab, which the finer level follows, in a supersonic stream.
CASE = {
    "fluid": {"eos": "ideal-gas", "species": [{"name": "fresh", **GAS}, {"name": "burnt", **GAS}]},
    "grid": {"x": {"to": 1, "cells": 128}, "refine": {"levels": 1}},
    "initial": [STREAM, {"box": {"x": [0.2, 0.3]}, "T": 150}],
    "boundaries": {"left": {"type": "inflow", **STREAM}},
    "time": {"end": END},
    "output": {"times": [END / 2], "precision": "double"},
}


@row_routine
def heat(layout: Layout, row: SourceCells, gain: Pointer) -> None:
    for i in lanes(row.cells):
        gain[WORK + i] += 1e7


@row_routine
def burn(layout: Layout, row: SourceCells, gain: Pointer) -> None:
    first = at(row.state, SPECIES * layout.plane)
    for i in lanes(row.cells):
        burnt = -first[i] * np.expm1(-row.planes[i] * row.dt)
        gain[row_of(SPECIES) + i] -= burnt
        gain[row_of(SPECIES + 1) + i] += burnt


class Heater(Model):
    source = heat


class Dye(Model):
    scalars = {"dye": Scalar("1", "dye", initial=0.7)}  # noqa: RUF012


class Ghostly(Model):
    fields = {"whole_plane": Variable("K", "T, ghost cells and all")}  # noqa: RUF012

    def whole_plane(self):
        return self.flow.cells.T


class Burner(Model):
    stiff_source, plane_count, rate = burn, 1, 2000.0

    def set_up(self):
        self.planes[:] = self.rate


@pytest.fixture
def add(monkeypatch):
    monkeypatch.setitem(sys.modules, "own", sys.modules[__name__])
    return lambda name: monkeypatch.setitem(MODELS, name, Extension(f"own.{name}", lambda _: True))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(MODELS, "reactor", outside.REACTOR)
        patch.setitem(OBSERVERS, "mean", outside.MEAN)
        folder = tmp_path_factory.mktemp("whole")
        vleflow.run(CASE, folder / "half", {"time.end": END / 2, "output.times": []}, quiet=True)
        return vleflow.run(CASE, folder / "whole", quiet=True)


def test_a_model_acts_on_a_refined_grid_and_is_in_the_balances(whole):
    assert 0 < whole.summary["refinement"]["cells_by_level"][1] < 256
    entered = whole.x < 0.4
    age, fresh = whole.field("age")[0], whole.field("Y_fresh")[0]
    assert age[entered] == pytest.approx(outside.AGE_AT_INFLOW + whole.x[entered] / 500, rel=4e-3)
    cells_off = 128 * (-500 * np.log(fresh) / outside.RATE - whole.x)[entered]
    # Sharpening moves a ramp of composition back and forth, by about a cell.
    assert abs(cells_off.mean()) < 0.1 and abs(cells_off).max() < 1.5
    assert age[whole.x > 0.6] == pytest.approx(5e-4 + END, rel=1e-3)
    burning = outside.RATE * whole.field("rho") * whole.field("Y_fresh")
    assert whole.field("burning") == pytest.approx(burning, rel=1e-12)

    assert set(whole.summary["balance"]) == {"mass", "species", "energy", "age"}
    assert max(whole.summary["balance"].values()) < 1e-12
    held = np.sum(whole.field("rho") * whole.field("age") * whole.volumes)
    history = np.genfromtxt(whole.folder / "history.csv", delimiter=",", names=True)
    assert history["totalage_s_kg"][-1] == pytest.approx(held, rel=1e-12)


def test_a_model_limits_the_step(whole):
    assert whole.summary["steps"] == pytest.approx(END * outside.LIMIT / 0.4, abs=2)


def test_added_fields_are_described_and_shown_to_paraview(whole):
    assert whole.describe("age") == ("s", "age of the fluid")
    assert whole.stored[-3:] == ("age", "burning", "mean_rho")
    assert 'Name="mean_rho"' in (whole.folder / "fields.xdmf").read_text()


def test_an_observer_keeps_its_mean_through_regridding(whole):
    rho = whole.field("rho", 0)[0, 0]
    mean = whole.field("mean_rho")[0] / rho
    # The slab is twice as dense, and takes a fifth of the time to pass.
    assert mean[(whole.x > 0.35) & (whole.x < 0.65)] == pytest.approx(1.2, abs=0.01)
    assert mean[whole.x > 0.85] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("ranks", [1, 2])
def test_both_go_through_a_resume_on_any_ranks(whole, ranks, tmp_path, monkeypatch):
    folder, case = tmp_path / "run", tmp_path / "case.yaml"
    shutil.copytree(whole.folder.with_name("half"), folder)
    case.write_text(json.dumps(CASE))
    if ranks == 1:
        monkeypatch.setitem(MODELS, "reactor", outside.REACTOR)
        monkeypatch.setitem(OBSERVERS, "mean", outside.MEAN)
        vleflow.run(case, folder, resume=True, quiet=True)
    else:
        script = Path(outside.__file__)
        answer = mpiexec(ranks, script, case, folder, PYTHONPATH=str(script.parent))
        assert answer.returncode == 0, answer.stderr
    resumed = vleflow.open(folder)
    assert resumed.summary["ranks"] == ranks and max(resumed.summary["balance"].values()) < 1e-12
    for name in ("age", "burning", "mean_rho", "Y"):
        np.testing.assert_allclose(resumed[name], whole[name], rtol=1e-11 * (ranks - 1), atol=0)


@pytest.mark.parametrize(
    ("table", "kept", "lost"),
    [(MODELS, outside.REACTOR, "mean_rho"), (OBSERVERS, outside.MEAN, "age, burning")],
    ids=["observer", "model"],
)
def test_a_resume_that_would_lose_fields_is_refused(
    whole, table, kept, lost, tmp_path, monkeypatch
):
    folder = shutil.copytree(whole.folder.with_name("half"), tmp_path / "run")
    monkeypatch.setitem(table, "kept", kept)
    with pytest.raises(vleflow.InputError, match=f"without the model or observer .* {lost}$"):
        vleflow.run(CASE, folder, resume=True, quiet=True)
    assert vleflow.open(folder).stored == whole.stored


@pytest.mark.parametrize("levels", [0, 1])
def test_an_observer_may_join_a_resumed_run_but_no_scalar(levels, tmp_path, monkeypatch, add):
    case = CASE | {"grid": {"x": {"to": 1, "cells": 32}, "refine": {"levels": levels}}}
    vleflow.run(case, tmp_path, {"time.end": END / 2, "output.times": []}, quiet=True)
    monkeypatch.setitem(OBSERVERS, "mean", outside.MEAN)
    result = vleflow.run(case, tmp_path, resume=True, quiet=True)
    assert result.field("mean_rho")[0, 0] == pytest.approx(result.field("rho")[0, 0])
    assert np.isnan(result.field("mean_rho", 0)).all()
    add("Dye")
    with pytest.raises(vleflow.InputError, match="began without the model that carries dye"):
        vleflow.run(case, tmp_path, {"time.end": 2 * END}, resume=True, quiet=True)


@pytest.mark.parametrize("name", ["T", "energy", "age", "mean_rho"])
def test_a_scalar_cannot_take_a_name_that_is_in_use(name, add, monkeypatch):
    add("Dye")
    monkeypatch.setitem(MODELS, "reactor", outside.REACTOR)
    monkeypatch.setitem(OBSERVERS, "mean", outside.MEAN)
    monkeypatch.setattr(Dye, "scalars", {name: Scalar("1", "dye")})
    with pytest.raises(ValueError, match=f"declares '{name}', but that name is taken"):
        Simulation(load_case(CASE).settings)


def test_a_field_with_its_ghost_cells_is_not_written(tmp_path, add):
    add("Ghostly")
    with pytest.raises(ValueError, match=r"'whole_plane' has the shape .* but the cells have"):
        vleflow.run(CASE | {"grid": {"x": {"to": 1, "cells": 16}}}, tmp_path, quiet=True)


def test_the_estimates_count_the_scalars_and_the_stored_fields(whole, monkeypatch):
    cells = 20_000
    settings = load_case(CASE | {"grid": {"x": {"to": 1, "cells": cells}}}).settings

    def sizes():
        Simulation(settings)  # so that loading the kernels is not counted
        tracemalloc.start()
        run = Simulation(settings)
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        del run
        disk = disk_bytes(settings, False)
        return np.array([held, memory_needed(settings), snapshot_bytes(settings, False), disk])

    plain = sizes()
    monkeypatch.setitem(MODELS, "reactor", outside.REACTOR)
    monkeypatch.setitem(OBSERVERS, "mean", outside.MEAN)
    held, memory, snapshot, disk = sizes() - plain
    assert 0 < held <= memory
    assert snapshot == 8 * cells * len(whole.stored[-3:]) and disk > 3 * snapshot


def test_a_uniform_scalar_stays_uniform_in_a_blast_around_a_body(simulate, blast, add):
    add("Dye")
    body = [{"circle": {"center": [0.6, 0.2], "diameter": 0.25}}]
    run = simulate(blast, 24, 24, steps=30, solids=body, boundaries="wall")
    assert run.field("dye")[run.flow.wet] == pytest.approx(0.7, rel=1e-12)


def test_the_closure_sees_a_scalar_that_alone_has_changed(simulate, monkeypatch):
    monkeypatch.setitem(MODELS, "reactor", outside.REACTOR)
    run, seen, close = simulate([{"p": 1e5, "T": 300, "Y": "heavy"}], 8), [], Closure.close

    def watched(closure, cells, inputs):
        seen.append(
            (np.count_nonzero(cells.marks), inputs.scalars[0, 0, 4] / inputs.partial[1, 0, 4])
        )
        return close(closure, cells, inputs)

    monkeypatch.setattr(Closure, "close", watched)
    run.step(1e-6)
    assert seen == [(8, pytest.approx(5e-4 + 1e-6, rel=1e-9))]


def test_a_heater_heats_the_gas_and_the_balance_counts_it(simulate, add):
    add("Heater")
    run = simulate([{"p": 1e5, "T": 300, "Y": "heavy"}], 140, 3, until=2e-4, boundaries="wall")
    assert run.field("p") == pytest.approx(1e5 + 0.4 * 1e7 * 2e-4, rel=1e-9)
    assert run.crossed()["energy"] == pytest.approx(2000) and run.balance()["energy"] < 1e-13


@pytest.mark.parametrize("energy", ENERGY_SCHEMES)
@pytest.mark.parametrize("rate", [2e3, 1e12])
def test_a_stiff_reaction_releases_its_heat_of_formation(simulate, add, monkeypatch, energy, rate):
    add("Burner")
    monkeypatch.setattr(Burner, "rate", rate)
    species = [
        {"name": "fresh", **GAS, "h_formation": 2e3},
        {"name": "burnt", "molar_mass": 0.02, "gamma": 1.4},
    ]
    blocks = {"fluid": {"eos": "ideal-gas", "species": species}, "numerics": {"energy": energy}}
    start = [{"p": 1e5, "T": 300, "Y": "fresh"}]
    e = simulate(start, 8, **blocks).field("e")[0, 0]
    run = simulate(start, 8, until=5e-4, boundaries="wall", **blocks)
    rho, Y = run.field("rho")[0, 0], run.field("Y")[:, 0, 0]
    assert run.repairs == 0 and Y[0] == pytest.approx(np.exp(-rate * 5e-4), rel=1e-12)
    exact = run.fluid.flash(e=e, rho=rho, Y=Y)
    assert exact.p > 1.1e5 and run.field("p") == pytest.approx(exact.p, rel=1e-7)
    assert max(run.balance().values()) < 1e-7


def test_a_reaction_that_would_lose_its_heat_is_refused(simulate, add, monkeypatch):
    add("Burner")
    monkeypatch.setattr(Burner, "needs_partials", False)
    with pytest.raises(ValueError, match="needs_partials must be True"):
        simulate([{"p": 1e5, "T": 300, "Y": "light"}], 8, steps=1)


def test_a_step_that_is_tried_again_undoes_its_stiff_source(simulate, add, monkeypatch):
    add("Burner")
    run, close = simulate([{"p": 1e5, "T": 300, "Y": "light"}], 8, boundaries="wall"), Closure.close
    refusals = [np.array([5]), np.zeros(0, int)] * 3

    def refusing(closure, cells, inputs):
        failed = close(closure, cells, inputs)
        return refusals.pop(0) if refusals else failed

    monkeypatch.setattr(Closure, "close", refusing)
    run.step(1.0)
    assert run.repairs == 1 and not refusals
    assert run.field("Y")[0] == pytest.approx(np.exp(-Burner.rate * run.time), rel=1e-12)
    assert run.balance()["species"] < 1e-14


def test_a_run_without_models_imports_none_and_compiles_no_split_stage():
    program = """
import sys
from vleflow.cases.loading.loader import load_case
from vleflow.solver.scheme.split import take_stiff_sources
from vleflow.solver.stepping.simulation import Simulation
Simulation(load_case("sod").settings).step(1.0)
print([name for name in sys.modules if ".physics." in name], take_stiff_sources.signatures)
"""
    output = subprocess.check_output([sys.executable, "-P", "-c", program], text=True)
    assert output == "['vleflow.solver.physics.model'] []\n"
