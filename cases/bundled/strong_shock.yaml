name: strong_shock
description: A shock tube with a pressure ratio of 100,000
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  x: {from: 0, to: 1, cells: 800}
initial:
  - {rho: 1, p: 0.01}
  - {box: {x: [0, 0.5]}, rho: 1, p: 1000}
time: {end: 0.012 s}
