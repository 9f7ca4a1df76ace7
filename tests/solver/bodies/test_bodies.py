"""Solid bodies: their geometry, what they conserve, and what their walls do."""

import numpy as np
import pytest

import vleflow

AIR = {"p": 1e5, "rho": 1.4, "Y": {"heavy": 1}}
SOUND = (1.4 * 1e5 / 1.4) ** 0.5
TRANSPORT = {"viscosity": 0.5, "conductivity": 500, "diffusivity": 0.5}
STRETCHED = {"to": 1, "cells": 27, "stretch": {"fine": 0.4, "ratio": 3}}
# The two boxes overlap, and leave a gap of under a cell to the ramp.
SOLIDS = [
    {"ellipse": {"center": [0.45, 0.5], "diameters": [0.3, 0.16], "angle": 0.6}},
    {"box": {"x": [0.7, 0.8], "y": [0.214, 0.4]}},
    {"box": {"x": [0.75, 0.9], "y": [0.3, 0.5 + 1e-4]}},
    {"polygon": [[0.3, 0], [1.1, 0], [1.1, 0.2], [0.7, 0.2]]},
]
STICKY = [SOLIDS[0] | {"type": "no-slip", "T": 500}, SOLIDS[1] | {"type": "no-slip"}, *SOLIDS[2:]]
VARIANTS = [
    {"solids": SOLIDS},
    {"solids": STICKY, "transport": TRANSPORT, "gravity": [2e3, -3e3], "geometry": "planar"},
    {"solids": STICKY, "transport": TRANSPORT, "geometry": "axisymmetric"},
    {"solids": SOLIDS, "numerics": {"energy": "conservative", "flux": "central-upwind"}},
    {"solids": SOLIDS, "numerics": {"energy": "conservative", "reconstruction": "weno5"}},
    {"solids": SOLIDS, "numerics": {"energy": "double-flux", "reconstruction": "minmod"}},
]


def speed(run):
    return np.nanmax(np.hypot(run.field("u"), run.field("v")))


def assert_same_bits(one, other):
    for name, values in one.fields().items():
        assert np.array_equal(values, other.field(name), equal_nan=True), name
    assert (one.balance(), one.records()) == (other.balance(), other.records())


@pytest.mark.parametrize("geometry", ["planar", "axisymmetric"])
def test_the_fluid_has_its_exact_volume(simulate, geometry):
    # Areas and the heights of their centroids, with the overlap of the boxes taken off.
    parts = [(np.pi / 4 * 0.048, 0.5), (0.0186, 0.307), (0.030015, 0.40005), (-0.005, 0.35)]
    parts += [(0.04, 0.2 / 3), (0.06, 0.1)]
    rings = geometry == "axisymmetric"
    solid = sum(area * (2 * np.pi * y if rings else 1) for area, y in parts)
    run = simulate([AIR], 24, STRETCHED, solids=SOLIDS, geometry=geometry)
    assert run.totals()["mass"].sum() / 1.4 == pytest.approx((np.pi if rings else 1) - solid, 1e-6)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_blast_among_bodies_keeps_its_mass_and_energy(simulate, blast, variant):
    start = simulate(blast, 24, STRETCHED, boundaries="wall", **variant)
    run = simulate(blast, 24, STRETCHED, steps=80, boundaries="wall", **variant)
    assert run.totals()["mass"] == pytest.approx(start.totals()["mass"], rel=1e-13)
    if variant.get("numerics", {}).get("energy") != "double-flux":
        assert run.balance()["energy"] < 1e-12
    if "transport" not in variant and "numerics" not in variant:
        assert run.totals()["energy"] == pytest.approx(start.totals()["energy"], rel=1e-13)
    assert not run.repairs


@pytest.mark.parametrize("cfl", [0.4, 0.8])
def test_slivers_neither_shorten_the_step_nor_let_noise_grow(simulate, cfl):
    u, v = 0.01 * np.random.default_rng(0).normal(size=(2, 24, 24))
    blocks = {"boundaries": "wall", "numerics": {"cfl": cfl}}
    run = simulate([AIR | {"u": u, "v": v}], 24, 24, steps=300, solids=SOLIDS, **blocks)
    assert speed(run) < np.hypot(u, v).max()
    assert run.time == pytest.approx(300 * cfl / (2 * 24 * SOUND), rel=1e-3)


@pytest.mark.parametrize("gravity", [[0, -100], [100, 0]])
def test_a_gas_stays_at_rest_under_gravity(simulate, gravity):
    shelf = {"box": {"y": [0.8, 0.9]}}  # some layers hold no fluid at all
    blocks = {"solids": [*SOLIDS, shelf], "gravity": gravity, "boundaries": "wall"}
    assert speed(simulate([AIR], 24, STRETCHED, steps=200, **blocks)) < 1e-10 * SOUND


def test_a_stream_slips_along_a_slanted_channel_unchanged(simulate):
    walls = [[[-1, -0.2], [2, 0.7], [2, -1]], [[-1, 0.2], [2, 1.1], [-1, 2]]]
    solids = [{"polygon": wall} for wall in walls]
    run = simulate([AIR | {"u": 200, "v": 60}], 24, 20, steps=60, solids=solids)
    assert np.nanmax(np.abs(run.field("p") / 1e5 - 1)) < 1e-6
    # Only the open part of each end counts.
    for side in ("left", "right"):
        assert run.records()[f"boundary.{side}.mass_flow [kg/s]"] == pytest.approx(112, rel=1e-6)


def test_a_shock_reflects_from_a_wall_within_a_cell(simulate):
    initial = [AIR, {"box": {"x": [0, 0.5]}, "shock": {"mach": 2}}]
    wall = [{"box": {"x": [0.8031, 2]}}]
    run = simulate(initial, 100, 2, until=1.2e-3, solids=wall, boundaries={"left": "outflow"})
    assert run.records()["solid.0.force_x [N]"] == pytest.approx(15e5, rel=0.005)


def test_the_force_on_a_body_is_the_momentum_that_the_fluid_loses(simulate):
    sticky = [{"circle": {"center": [0.5, 0.5], "diameter": 0.4}, "type": "no-slip"}]
    blocks = {"solids": sticky, "boundaries": "periodic", "transport": TRANSPORT}
    run = simulate([AIR | {"u": 100, "v": 30}], 24, 24, steps=20, **blocks)
    volumes = run.flow.arrays.bodies.volumes[run.flow.blocks.interior]
    times, momenta, forces = [], [], []
    for _ in range(60):
        run.step(1.0)
        times.append(run.time)
        momenta.append([np.nansum(run.field("rho") * run.field(k) * volumes) for k in "uv"])
        forces.append([run.records()[f"solid.0.force_{k} [N]"] for k in "xy"])
    lost = np.subtract(momenta[0], momenta[-1])
    assert np.trapezoid(forces, times, axis=0) == pytest.approx(lost, rel=0.005)


def test_a_probe_on_a_wall_reads_the_fluid(simulate):
    blocks = {"solids": [{"box": {"x": [0.5, 0.75], "y": [0, 0.5]}}], "probes": {"a": [0.5, 0.3]}}
    run = simulate([AIR | {"u": 200}], 8, 8, steps=5, **blocks)
    assert run._probes.read(run.flow)[:2] == [run.field(name)[2, 3] for name in ("rho", "u")]


@pytest.mark.parametrize("shape", [SOLIDS[0], {"box": {"x": [0.515, 2]}}])
def test_a_region_that_ends_at_a_wall_leaves_no_slivers(simulate, shape):
    run = simulate([AIR, shape | {"p": 2e5, "rho": 2}], 24, 24, solids=[shape])
    assert np.nanmax(run.field("p")) == pytest.approx(1e5)


def test_a_symmetric_flow_stays_so(simulate):
    cylinder = [{"circle": {"center": [0.5, 0.5], "diameter": 0.37}}]
    run = simulate([AIR | {"u": 600}], 24, 24, steps=60, solids=cylinder)
    assert run.field("p") == pytest.approx(run.field("p")[::-1], rel=1e-6, nan_ok=True)


@pytest.mark.filterwarnings("ignore:threads")
def test_threads_give_the_same_bits(simulate, blast):
    alone = simulate(blast, 140, 27, steps=12, **VARIANTS[1])
    try:
        vleflow.set_threads(3)
        assert_same_bits(alone, simulate(blast, 140, 27, steps=12, **VARIANTS[1]))
    finally:
        vleflow.set_threads(1)


def test_a_body_at_the_seam_of_two_tiles_is_like_any_other(simulate):
    def run(x):
        cylinder = [{"circle": {"center": [x, 0.5], "diameter": 0.375}}]
        grid = {"to": 10, "cells": 160}
        return simulate(
            [AIR | {"u": 200}], grid, 16, steps=20, solids=cylinder, boundaries="periodic"
        )

    moved = np.roll(run(4).field("p"), 64, axis=1)
    assert run(8).field("p") == pytest.approx(moved, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_restored_run_goes_on_with_the_same_bits(simulate, blast, variant):
    first, second = (simulate(blast, 24, STRETCHED, steps=n, **variant) for n in (9, 0))
    second.closure.restore(first.closure.checkpoint())
    second.restore(*first.checkpoint(), closed=True)
    for run in (first, second):
        for _ in range(6):
            run.step(1.0)
    assert_same_bits(first, second)


def test_a_drop_hits_a_slanted_wall_and_spreads(simulate):
    drop = {"circle": {"center": [0.3, 0.5], "diameter": 0.4}, "Y": "n-heptane", "u": 150}
    blocks = {
        "fluid": {"eos": "peng-robinson", "species": ["N2", "n-heptane"]},
        "solids": [{"polygon": [[0.45, 0], [1, 0], [1, 1], [0.65, 1]]}],
    }
    run = simulate([{"p": 1e6, "T": 300, "Y": "N2"}, drop], 20, 20, until=2e-3, **blocks)
    liquid = run.field("liquid_volume_fraction") > 0.5
    assert np.ptp(run.y[liquid.any(axis=1)]) > 0.6
    assert np.abs(run.field("T")[liquid] - 300).max() < 15
    assert max(run.balance().values()) < 1e-11 and not run.repairs
