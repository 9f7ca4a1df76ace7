name: spherical_pulse
description: A weak pressure pulse spreads as a sphere, on an axisymmetric grid
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  geometry: axisymmetric
  x: {from: 0, to: 1 m, cells: 200}
  y: {from: 0, to: 1 m, cells: 200}
initial:
  - {p: {formula: "1e5 + exp(-(x**2 + y**2) / 0.1**2)"}, rho: 1.2}
boundaries: {left: symmetry, bottom: symmetry}
time: {end: 1.6 ms}
