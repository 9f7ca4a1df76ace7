# The coefficients are far above air's, so that the flow is steady after few steps.
name: couette
description: Flow between a resting and a sliding wall, heated by its own friction
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  x: {from: 0, to: 1 mm, cells: 32}
initial:
  - {p: 1 bar, T: 300 K}
boundaries:
  left: {type: no-slip, T: 300 K}
  right: {type: no-slip, T: 300 K, velocity: 100 m/s}
transport: {viscosity: 0.02, conductivity: 20}
time: {end: 80 us}
