# The upper half of a slot that is 0.1 mm wide.
name: dodecane_jet
description: A plane jet of cold n-dodecane enters hot nitrogen at 6 MPa
fluid:
  eos: auto
  species: [N2, n-dodecane]
grid:
  x: {from: 0, to: 2 mm, cells: 200}
  y: {from: 0, to: 0.8 mm, cells: 50, stretch: {fine: [0, 0.25 mm], ratio: 4}}
initial:
  - {p: 6 MPa, T: 900 K, Y: {N2: 1}}
boundaries:
  left:
    type: wall
    patches: [{span: [0, 0.05 mm], type: inflow, T: 363 K, u: 200 m/s, Y: {n-dodecane: 1}}]
  right: {type: outflow, p: 6 MPa}
  bottom: symmetry
  top: {type: outflow, p: 6 MPa}
transport: auto
time: {end: 10 us}
output: {every: 2.5 us}
