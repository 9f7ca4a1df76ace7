name: supersonic_cone
description: Air at Mach 2.5 meets a cone of 15 degrees, and turns through a conical shock
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  geometry: axisymmetric
  x: {to: 1 m, cells: 200}
  y: {to: 0.5 m, cells: 100}
solids:
  - {polygon: [[0.2 m, 0], [1.2 m, 0], [1.2 m, 0.267949 m]]}
initial:
  - {p: 1 bar, T: 300 K, u: 867.97 m/s}
boundaries: {left: inflow}
time: {end: 3 ms}
