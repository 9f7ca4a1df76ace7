# After Ma, Lv and Ihme, with their model. The pressure stays uniform; try numerics.energy=conservative.
name: transcritical_advection
description: A slab of liquid-like nitrogen is carried through warm nitrogen at 5 MPa
fluid: {eos: peng-robinson, species: [N2]}
grid:
  x: {from: 0, to: 1 m, cells: 512}
initial:
  - {p: 5 MPa, rho: 56.9, u: 100}
  - {box: {x: [0.25 m, 0.75 m]}, rho: 793.1}
boundaries: {left: periodic, right: periodic}
time: {end: 10 ms}
