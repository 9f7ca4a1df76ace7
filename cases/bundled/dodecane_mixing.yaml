# The cells of an edge hold both fluids, and their T lies on the adiabatic mixing line. Try
# numerics.energy=double-flux.
name: dodecane_mixing
description: Cold n-dodecane and hot nitrogen mix at the edges of a moving slab
fluid:
  eos: auto
  species: [N2, n-dodecane]
grid:
  x: {from: 0, to: 1 mm, cells: 256}
initial:
  - {p: 6 MPa, T: 900 K, Y: {N2: 1}, u: 50}
  - {box: {x: [0.2 mm, 0.4 mm]}, T: 363 K, Y: {n-dodecane: 1}}
boundaries:
  left: {type: outflow, p: 6 MPa}
  right: {type: outflow, p: 6 MPa}
time: {end: 6 us}
