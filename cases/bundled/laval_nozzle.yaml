name: laval_nozzle
description: Air chokes in a Laval nozzle, and a shock stands in its diverging part
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  geometry: duct
  x: {to: 0.3 m, cells: 400}
  diameter: {formula: "0.02 * sqrt(1 + 220 * (x - 0.15)**2)"}
initial:
  - {p: 5 bar, T: 300 K}
boundaries:
  left: reservoir
  right: {type: pressure, p: 3.4 bar}
time: {end: 0.1 s, steady: true}
