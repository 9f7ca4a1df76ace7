# The nozzle of Back, Massier and Gier, AIAA J. 3, 1606 (1965), with x from the throat. The circle
# is the throat's arc, and the polygon's cones, of 30 and 15 degrees, are its tangents.
name: conical_nozzle
description: Air chokes in a conical nozzle, whose wall is a solid
fluid:
  eos: ideal-gas
  species: [{name: air, molar_mass: 28.97 g/mol, gamma: 1.4}]
grid:
  geometry: axisymmetric
  x: {from: -60 mm, to: 70 mm, cells: 130}
  y: {to: 42 mm, cells: 42}
solids:
  - {circle: {center: [0, 59.055 mm], diameter: 78.74 mm}}
  - polygon:
      - [-60 mm, 40.526 mm]
      - [-46.647 mm, 40.526 mm]
      - [-19.685 mm, 24.9596 mm]
      - [10.1897 mm, 21.0265 mm]
      - [70 mm, 37.0526 mm]
      - [70 mm, 42 mm]
      - [-60 mm, 42 mm]
initial:
  - {p: 5 bar, T: 300 K}
  - {box: {x: [0, 70 mm]}, p: 0.2 bar}
boundaries:
  left: reservoir
  right: {type: pressure, p: 0.1 bar}
time: {end: 15 ms, steady: true}
