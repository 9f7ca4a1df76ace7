name: supersonic_wedge
description: Air at Mach 2.5 meets a wedge of 15 degrees, and turns through an oblique shock
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  x: {to: 1 m, cells: 200}
  y: {to: 0.7 m, cells: 140}
solids:
  - {polygon: [[0.2 m, 0], [1.2 m, 0], [1.2 m, 0.267949 m]]}
initial:
  - {p: 1 bar, T: 300 K, u: 867.97 m/s}
boundaries: {left: inflow, bottom: symmetry}
time: {end: 3 ms}
