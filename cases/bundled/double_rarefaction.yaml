name: double_rarefaction
description: Two rarefactions leave a near-vacuum between them
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  x: {from: 0, to: 1, cells: 400}
initial:
  - {rho: 1, p: 0.4, u: 2}
  - {box: {x: [0, 0.5]}, rho: 1, p: 0.4, u: -2}
time: {end: 0.15 s}
