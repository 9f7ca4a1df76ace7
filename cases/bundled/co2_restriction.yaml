# Test 18 of Hammer and others (2022): a nozzle of 12.7 mm at the end of a pipe of 40.8 mm, until
# the wave has come back from the far end. `opening` is the ratio of their areas.
name: co2_restriction
description: Dense CO2 leaves a long pipe through a restriction
fluid: {eos: reference, species: [CO2]}
grid:
  geometry: duct
  x: {to: 61.668 m, cells: 200}
  diameter: 40.8 mm
initial:
  - {p: 12.41 MPa, T: 298.25 K}
boundaries:
  left: wall
  right: {type: pressure, p: 1 atm, opening: 0.0969}
time: {end: 0.1 s}
