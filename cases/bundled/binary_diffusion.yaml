name: binary_diffusion
description: Two gases that differ only in name diffuse into each other
fluid:
  eos: ideal-gas
  species:
    - {name: red, molar_mass: 28 g/mol, gamma: 1.4}
    - {name: blue, molar_mass: 28 g/mol, gamma: 1.4}
grid:
  x: {from: -10 um, to: 10 um, cells: 128}
initial:
  - {p: 1 bar, T: 300 K, Y: {blue: 1}}
  - {box: {x: [-10 um, 0]}, Y: {red: 1}}
boundaries: {left: wall, right: wall}
transport: {diffusivity: 2.0e-5}
time: {end: 0.1 us}
