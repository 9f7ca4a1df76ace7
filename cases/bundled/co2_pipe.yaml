# Test 6 of Munkejord and others (2020), over the part of the tube that the wave reaches.
name: co2_pipe
description: A pipe of warm dense CO2 bursts open
fluid: {eos: reference, species: [CO2]}
grid:
  x: {to: 20 m, cells: 800}
initial:
  - {p: 10.4 MPa, T: 313.15 K}
boundaries:
  left: {type: pressure, p: 1 atm}
  right: wall
time: {end: 50 ms}
output: {every: 10 ms}
