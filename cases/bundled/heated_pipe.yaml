name: heated_pipe
description: Heat speeds up air in a pipe without friction (Rayleigh flow)
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  geometry: duct
  x: {to: 2 m, cells: 200}
  diameter: 20 mm
pipe: {friction_factor: 0, heat_flux: 400 kW/m2}
initial:
  - {p: 5 bar, T: 300 K}
boundaries:
  left: {type: mass-flow, flux: 500 kg/m2/s, T: 300 K}
  right: {type: pressure}
time: {end: 1 s, steady: true}
