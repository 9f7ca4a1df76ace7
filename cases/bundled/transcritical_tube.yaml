# After Ma, Lv and Ihme, with their model.
name: transcritical_tube
description: A shock tube of nitrogen, 800 kg/m3 at 60 MPa against 80 kg/m3 at 6 MPa
fluid: {eos: peng-robinson, species: [N2]}
grid:
  x: {from: 0, to: 1 m, cells: 1000}
initial:
  - {p: 6 MPa, rho: 80}
  - {box: {x: [0, 0.5 m]}, p: 60 MPa, rho: 800}
time: {end: 0.4 ms}
