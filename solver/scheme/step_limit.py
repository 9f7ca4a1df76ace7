"""The stable time step. The formula serves cells in a kernel, and arrays in a forecast."""

from typing import Any

from numba.extending import register_jitable

# Diffusivity / dx^2 counts this many times in the limit. Half is the explicit limit; the rest
# allows for the harmonic mean of the coefficients, and for carrying T to mid-step.
_DIFFUSION_WEIGHT = 4.0


@register_jitable(forceinline=True)
def signal_rate(u: Any, v: Any, c: Any, diffusivity: Any, per_dx: Any, per_dy: Any) -> Any:
    """Return 1 / dt at a CFL number of 1."""
    waves = (abs(u) + c) * per_dx + (abs(v) + c) * per_dy
    return waves + _DIFFUSION_WEIGHT * diffusivity * (per_dx * per_dx + per_dy * per_dy)
