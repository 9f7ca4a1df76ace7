# The table is off, since its tolerance would hide the scheme's order.
name: advected_wave
description: A density wave in nitrogen goes once round a periodic domain
fluid: {eos: auto, species: [N2]}
grid:
  x: {from: 0, to: 1 m, cells: 128}
initial:
  - {p: 5 MPa, rho: {formula: "100 + 30 * sin(2 * pi * x)"}, u: 200}
boundaries: {left: periodic, right: periodic}
isat: {enabled: false}
time: {end: 5 ms}
