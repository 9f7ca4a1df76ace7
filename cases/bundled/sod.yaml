name: sod
description: Sod's shock tube in an ideal gas
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  x: {from: 0, to: 1, cells: 400}
initial:
  - {rho: 0.125, p: 0.1}
  - {box: {x: [0, 0.5]}, rho: 1, p: 1}
time: {end: 0.2 s}
