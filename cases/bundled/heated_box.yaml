# The conductivity is far above n-hexane's, so that the box warms through within few steps.
name: heated_box
description: A closed box of liquid n-hexane is heated through one wall
fluid: {eos: auto, species: [n-hexane]}
grid:
  x: {from: 0, to: 1 mm, cells: 32}
initial:
  - {p: 20 MPa, T: 300 K}
boundaries:
  left: {type: no-slip, T: 320 K}
  right: wall
transport: {conductivity: 5.0e+4}
probes: {wall: {x: 0}}
time: {end: 30 us}
output: {every: 2 us}
