"""A judge of equilibria for the cubic models, in numpy, that shares no algorithm with vleflow.

It has its own equation of state, in the textbook form, and takes only the species' constants from
the fluid. A state is right if its phases add up to the feed, have the model's volumes and equal
fugacities, and no trial composition lies below their tangent plane.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

R = 8.314462618
# u and w of p = RT / (v - b) - a / (v^2 + u b v + w b^2), Omega_a, Omega_b, and kappa's polynomial
_MODELS = {
    "peng-robinson": (2, -1, 0.4572355289213822, 0.07779607390388846, (0.37464, 1.54226, -0.26992)),
    "soave-redlich-kwong": (1, 0, 0.4274802335403414, 0.08664034996495772, (0.48, 1.574, -0.176)),
}
_TINY = 1e-300
_TRACE = 1e-100  # the logarithm of a smaller mole fraction is not compared
_CHUNK = 200  # states at a time, to bound the memory


class Verdict(NamedTuple):
    """Errors by state. `tpd` is the lowest tangent-plane distance found, over R T."""

    balance: np.ndarray
    volume: np.ndarray
    fugacity: np.ndarray
    tpd: np.ndarray

    @property
    def unbalanced(self) -> np.ndarray:
        """Where the phases are not in equilibrium with each other."""
        return ~((self.balance < 1e-9) & (self.volume < 1e-6) & (self.fugacity < 1e-7))

    @property
    def unstable(self) -> np.ndarray:
        """Where another phase would form. The plane is only as good as the fugacities."""
        return ~(self.tpd > -1e-9 - 2 * self.fugacity)

    @property
    def wrong(self) -> np.ndarray:
        """Where the state is not the equilibrium."""
        return self.unbalanced | self.unstable


class Judge:
    """The fluid must be Peng-Robinson's of 1976 or Soave's, with no volume shift."""

    def __init__(self, fluid: Any) -> None:
        definition = fluid.definition
        self.u, self.w, omega_a, omega_b, kappa = _MODELS[definition.eos]
        self.Tc, self.pc, self.omega = (
            np.array([getattr(s, key) for s in definition.species]) for key in ("Tc", "pc", "omega")
        )
        usual = np.polynomial.polynomial.polyval(self.omega, kappa)
        self.kappa = np.array(
            [s.kappa or k for s, k in zip(definition.species, usual, strict=True)]
        )
        self.root_ac = R * self.Tc * np.sqrt((definition.omega_a or omega_a) / self.pc)
        self.b = (definition.omega_b or omega_b) * R * self.Tc / self.pc
        self.binary, self.M = 1 - definition.kij, fluid.molar_masses

    def ln_phi(self, T: Any, p: Any, x: np.ndarray, near: Any = None) -> tuple[Any, Any]:
        """ln phi and v, at the root of lowest Gibbs energy or the one nearest to a volume.

        All arguments broadcast against `x`, whose last axis holds the species.
        """
        root_a = self.root_ac * (1 + self.kappa * (1 - np.sqrt(T / self.Tc)))
        A_i = root_a * ((x * root_a) @ self.binary) * p / (R * T) ** 2
        B_i = self.b * p / (R * T)
        A, B = (x * A_i).sum(-1, keepdims=True), (x * B_i).sum(-1, keepdims=True)
        roots, d = self._roots(A, B), np.sqrt(self.u**2 - 4 * self.w)

        def attraction(Z: np.ndarray) -> np.ndarray:
            return np.log1p(2 * B * d / (2 * Z + B * (self.u - d))) / (B * d)

        if near is None:
            cost = roots - np.log(roots - B) - A * attraction(roots)
        else:
            cost = np.abs(np.log(roots * R * T / (p * near)))
        Z = np.where(cost[0] < cost[1], *roots)
        ln_phi = B_i / B * (Z - 1) - np.log(Z - B) - (2 * A_i - A * B_i / B) * attraction(Z)
        return ln_phi, Z * R * T / p

    def _roots(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        """The largest and the smallest Z above B, by Cardano's formula and deflation."""
        c2 = (self.u - 1) * B - 1
        c1 = A + (self.w - self.u) * B * B - self.u * B
        c0 = -(A + self.w * B * (1 + B)) * B
        Q, S = (c2 * c2 - 3 * c1) / 9, (2 * c2**3 - 9 * c2 * c1 + 27 * c0) / 54
        with np.errstate(all="ignore"):
            outer = -np.sign(S) * np.cbrt(np.abs(S) + np.sqrt(S * S - Q**3))
            of_three = 2 * np.sqrt(Q) * np.cos(np.arccos(np.clip(-S / Q**1.5, -1, 1)) / 3)
            large = np.where(S * S < Q**3, of_three, outer + Q / outer) - c2 / 3
            for _ in range(2):
                value = ((large + c2) * large + c1) * large + c0
                large = large - value / ((3 * large + 2 * c2) * large + c1)
            product = -c0 / large
            total = (c1 - product) / large
            small = 2 * product / (total + np.sqrt(total * total - 4 * product))
        return np.stack([large, np.where(small > B, small, large)])

    def __call__(self, state: Any, steps: int = 60) -> Verdict:
        """Judge the states of a flash, with `steps` substitutions from every start."""
        n = len(self.M)
        columns = (
            np.reshape(state.T, (-1, 1, 1)),
            np.reshape(state.p, (-1, 1, 1)),
            state.X.reshape(-1, n),
            state.phase_fractions.reshape(-1, 3),
            state.phase_rho.reshape(-1, 3),
            state.phase_X.reshape(-1, 3, n),
        )
        parts = [
            self._judge(*(column[first : first + _CHUNK] for column in columns), steps=steps)
            for first in range(0, len(columns[0]), _CHUNK)
        ]
        return Verdict(*map(np.concatenate, zip(*parts, strict=True)))

    def _judge(self, *columns: np.ndarray, steps: int) -> Verdict:
        T, p, z, beta, rho, x = columns
        balance = np.abs(np.einsum("sk,ski->si", beta, x) - z).max(-1)
        x = np.where(rho[..., None] > 0, x, x[:, :1])  # an absent phase repeats the first
        v = (x @ self.M / np.where(rho > 0, rho, rho[:, :1]))[..., None]
        ln_phi, own_v = self.ln_phi(T, p, x, near=v)
        mu = np.log(np.maximum(x, _TINY)) + ln_phi
        plane = np.take_along_axis(mu, x.argmax(1, keepdims=True), 1)
        fugacity = np.where(x > _TRACE, np.abs(mu - plane), 0).max((1, 2))

        def descend(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """The distance at y, and the next y."""
            y = np.maximum(y * (z[:, None] > 0), _TINY)
            y /= y.sum(-1, keepdims=True)
            ln_Y = plane - self.ln_phi(T, p, y)[0]
            return (y * (np.log(y) - ln_Y)).sum(-1), np.exp(ln_Y - ln_Y.max(-1, keepdims=True))

        scan = self._scan()
        tpd, _ = descend(scan)
        K = self.pc / p * np.exp(5.373 * (1 + self.omega) * (1 - self.Tc / T))
        powers = np.array([1, -1, 1 / 3, -1 / 3, 0.03, -0.03])[:, None]
        corners = np.broadcast_to(np.eye(len(self.M)), (len(z), len(self.M), len(self.M)))
        deepest, between = scan[np.argsort(tpd, 1)[:, :3]], (x + np.roll(x, 1, 1)) / 2
        y = np.concatenate([deepest, corners, between, z[:, None] * K**powers], 1)
        lowest = tpd.min(1)
        for _ in range(steps):
            tpd, y = descend(y)
            lowest = np.fmin(lowest, np.fmin.reduce(tpd, 1))
        return Verdict(balance, np.abs(own_v / v - 1).max((1, 2)), fugacity, lowest)

    def _scan(self) -> np.ndarray:
        """A lattice over all compositions of up to three species; random ones of more."""
        n, divisions = len(self.M), 24
        if n > 3:
            return np.random.default_rng(0).dirichlet(np.full(n, 0.4), 300)
        nodes = itertools.product(range(divisions + 1), repeat=n)
        return np.array([node for node in nodes if sum(node) == divisions]) / divisions + 1e-6
