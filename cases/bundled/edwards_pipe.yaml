# Edwards and O'Brien (1970). The stations are named as they were.
name: edwards_pipe
description: A pipe of hot water at 7 MPa is opened to the air
fluid: {eos: reference, species: [H2O]}
grid:
  geometry: duct
  x: {to: 4.096 m, cells: 100}
  diameter: 73 mm
pipe: {roughness: 0}
initial:
  - {p: 7 MPa, T: 502.2 K}
boundaries:
  left: wall
  right: {type: pressure, p: 1 atm, opening: 0.87, opens_in: 1 ms}
time: {end: 0.6 s}
output: {every: 0.05 s}
probes: {GS1: {x: 3.927 m}, GS5: {x: 1.469 m}, GS7: {x: 0.079 m}}
