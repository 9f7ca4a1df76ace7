"""What several tests of the flash share."""

from pathlib import Path

import numpy as np

PAIRS = [("p", "h"), ("p", "s"), ("T", "rho"), ("e", "rho"), ("p", "rho")]


def table(name):
    """A file of tests/data, by column. Empty cells are 0."""
    path = Path(__file__).parents[1] / "data" / f"{name}.csv"
    return np.genfromtxt(path, None, delimiter=",", names=True, encoding="ascii", filling_values=0)


def columns(rows, prefix):
    return np.stack([rows[name] for name in rows.dtype.names if name.startswith(prefix)], -1)


def again(state, pair, **keys):
    """The flash of a state's own values."""
    return state.fluid.flash(**{name: getattr(state, name) for name in pair}, X=state.X, **keys)


def assert_close(actual, desired, rtol=0.0, atol=0.0):
    """Like numpy's, with tolerances that may be arrays, and NaN never equal."""
    error = np.abs(np.asarray(actual) - desired) / (atol + rtol * np.abs(desired) + 1e-320)
    worst = np.unravel_index(np.argmax(np.nan_to_num(error, nan=np.inf)), error.shape)
    assert np.all(error <= 1), f"{error[worst]:.3g} times the tolerance at index {worst}"


def assert_same(state, other, amounts=1e-7):
    """Two states agree to 1e-7. `amounts` is the tolerance of the phase fractions."""
    np.testing.assert_array_equal(state.phases, other.phases)
    for name in ("T", "p", "rho"):
        assert_close(getattr(state, name), getattr(other, name), rtol=1e-7)
    assert_close(state.beta, other.beta, atol=amounts)
    assert_close(state.phase_fractions, other.phase_fractions, atol=np.asarray(amounts)[..., None])
    assert_close(state.phase_X, other.phase_X, atol=1e-7)
