"""The bundled shock-droplet benchmark, at its full size."""

import numpy as np
import pytest
from verification.hard_cases import off_the_mixing_line, pressure_noise
from verification.lab import behind_the_shock, crossing, fluid_of, tube_of

import vleflow

GAS = {"N2": 0.95, "H2O": 0.05}
ONE_DIMENSION = {"grid.y": None, "boundaries": {}, "output": {}}


@pytest.mark.parametrize("max_phases", [3, 1])
def test_the_tube_without_the_droplet_has_the_exact_shock(max_phases, tmp_path):
    changes = {
        **ONE_DIMENSION,
        "grid.x.cells": 512,
        "fluid.max_phases": max_phases,
        "initial.2.Y": GAS,
        "time.end": 800e-6,
    }
    result = vleflow.run("shock_droplet", tmp_path, changes, quiet=True)
    tube = tube_of(result)
    state, u = tube.solution.right_star
    found = behind_the_shock(result, tube, 800e-6)
    assert len(found["p"]) > 30
    assert found["p"] == pytest.approx(state.p, rel=0.005)
    assert found["u"] == pytest.approx(u, rel=0.005)
    assert found["T"] == pytest.approx(state.T, abs=1.5)
    shock = crossing(result.x, result.line("p"), (state.p + 20e6) / 2)
    assert shock == pytest.approx(0.2 + 800e-6 * tube.solution.waves[-1].speeds[0], abs=2 / 512)


@pytest.mark.parametrize("energy", ["double-flux-conservative", "double-flux", "double-flux-gamma"])
def test_a_moving_slab_of_hexane_leaves_p_and_u_uniform(energy, tmp_path):
    changes = {
        **ONE_DIMENSION,
        "initial": [
            {"p": 20e6, "T": 311, "Y": GAS, "u": 100},
            {"box": {"x": [0.375, 0.625]}, "Y": {"n-hexane": 1}},
        ],
        "boundaries": {"left": "periodic", "right": "periodic"},
        "transport": "none",
        "numerics.energy": energy,
        "time.end": 5e-3,
    }
    result = vleflow.run("shock_droplet", tmp_path, changes, quiet=True)
    assert result.line("Y_n-hexane")[0] > 0.9  # it has gone half way round
    assert result.line("phases").max() == 3
    assert result["p"] == pytest.approx(20e6, rel=1e-9)
    assert result["u"] == pytest.approx(100, rel=1e-9)


@pytest.mark.parametrize("flux", ["central-upwind", "hllc"])
@pytest.mark.parametrize("cfl", [0.1, 0.4, 0.8])
def test_the_state_behind_the_shock_does_not_depend_on_the_step(cfl, flux, tmp_path):
    changes = {**ONE_DIMENSION, "grid.x.cells": 512, "initial.2.Y": GAS, "time.end": 800e-6}
    changes["numerics"] = {"cfl": cfl, "flux": flux}
    result = vleflow.run("shock_droplet", tmp_path, changes, quiet=True)
    found = behind_the_shock(result, tube_of(result), 800e-6)
    assert found["T"] == pytest.approx(397.29, abs=0.3)


def test_the_resting_droplets_edge_stays_round_and_on_the_adiabatic_mixing_line(tmp_path):
    changes = {"initial.1.p": "20 MPa", "time.end": "275 us", "output": {}}
    result = vleflow.run("shock_droplet", tmp_path, changes, quiet=True)
    streams = [{"p": 20e6, "T": 311, "Y": Y} for Y in (GAS, {"n-hexane": 1})]
    assert np.sum(np.abs(result.field("Y_n-hexane") - 0.5) < 0.45) > 100
    assert off_the_mixing_line(result, streams) < 2
    assert pressure_noise(result) < 1e-9
    # It stays round. An octagon of its area would have a mean cos(8 angle) of -0.03.
    place = (result.x - 0.5) + 1j * (result.y[:, None] - 0.5)
    hexane = result.field("rho") * result.field("Y_n-hexane")
    shape = np.average(np.cos(8 * np.angle(place)), weights=hexane * (np.abs(place) > 0.05))
    assert abs(shape) < 0.01


@pytest.fixture(scope="module", params=["shock_droplet", "shock_droplet_38mpa"])
def benchmark(request, tmp_path_factory):
    return vleflow.run(request.param, tmp_path_factory.mktemp("benchmark"), quiet=True)


def test_the_benchmark_finishes_with_no_flash_failure(benchmark):
    assert benchmark.field("p").shape == (128, 128)
    assert len(benchmark.times) == 6
    assert benchmark.summary["flash_failures"] == 0
    assert benchmark.summary["warnings"] == []


def test_energy_mass_and_each_species_balance(benchmark):
    assert benchmark.summary["balance"]["energy"] < 1e-10
    assert benchmark.summary["balance"]["mass"] < 1e-12
    assert benchmark.summary["balance"]["species"] < 1e-12
    # No hexane has reached a side, so the stored fields alone must show its balance.
    hexane = (benchmark["rho"] * benchmark["Y_n-hexane"]).sum(axis=(1, 2))
    assert hexane == pytest.approx(hexane[0], rel=1e-12)


def test_audited_retrieves_are_within_tolerance(benchmark):
    audit = benchmark.summary["isat"]["audit"]
    assert audit["samples"] >= 1000
    assert audit["within_tolerance"] >= 0.99 * audit["samples"]
    assert audit["within_three_tolerances"] >= 0.999 * audit["samples"]


@pytest.mark.parametrize("index", [1, 2, 3, 4])
def test_a_direct_flash_of_a_snapshot_gives_its_density(benchmark, index):
    names = ("T", "p", "Y", "rho", "unmixed")
    T, p, Y, rho, unmixed = (benchmark.field(name, index=index) for name in names)
    flashed = fluid_of(benchmark).flash(T=T, p=p, Y=np.moveaxis(Y, 0, -1))
    assert np.mean(np.abs(flashed.rho / rho - 1 - unmixed) <= 0.002) >= 0.999


@pytest.mark.parametrize("phases", [1, 3])
def test_an_unmixed_edge_does_not_implode_ahead_of_the_shock(phases, tmp_path):
    changes = {"grid.x.cells": 64, "grid.y.cells": 16, "fluid.max_phases": phases}
    changes |= {"time.end": 550e-6, "output": {"every": 5e-6}}
    result = vleflow.run("shock_droplet", tmp_path, changes, quiet=True)
    assert result["unmixed"].max() > 0.1 and result.summary["repairs"] == 0
    assert result["p"].min() > 0.9 * 20e6
