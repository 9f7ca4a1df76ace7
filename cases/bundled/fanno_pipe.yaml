name: fanno_pipe
description: Friction speeds up air in a straight pipe
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  geometry: duct
  x: {to: 2 m, cells: 200}
  diameter: 20 mm
pipe: {friction_factor: 0.02}
initial:
  - {p: 5 bar, T: 300 K}
boundaries:
  left: reservoir
  right: {type: pressure, p: 2.5 bar}
time: {end: 1 s, steady: true}
