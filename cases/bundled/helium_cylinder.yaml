# The upper half of the 89 mm tube. The shock reaches the cylinder 12 us after the start.
name: helium_cylinder
description: A Mach 1.22 shock in air hits a cylinder of helium (Haas and Sturtevant)
fluid:
  eos: ideal-gas
  species:
    - {name: air, molar_mass: 28.97 g/mol, gamma: 1.4}
    - {name: helium, molar_mass: 4.003 g/mol, gamma: 1.667}
grid:
  x: {from: -70 mm, to: 130 mm, cells: 540}
  y: {from: 0, to: 44.5 mm, cells: 120}
initial:
  - {p: 1 atm, T: 293 K, Y: {air: 1}}
  - {box: {x: [-70 mm, -30 mm]}, shock: {mach: 1.22}}
  - {circle: {center: [0, 0], diameter: 50 mm}, Y: {helium: 0.72, air: 0.28}}
boundaries: {bottom: symmetry, top: wall}
time: {end: 440 us}
output: {every: 40 us}
