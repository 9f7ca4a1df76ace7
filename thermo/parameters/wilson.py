"""Wilson's estimate of a vapour pressure, for where a rough one will do."""

from typing import Any


def wilson_pressure(T: Any, Tc: Any, pc: Any, omega: Any) -> Any:
    """Estimate the vapour pressure in Pa from the critical constants. Arrays broadcast."""
    return pc * 10 ** (7 / 3 * (1 + omega) * (1 - Tc / T))
