# The conical nozzle of Simoneau and Hendricks (1979).
name: nitrogen_nozzle
description: Liquid nitrogen flashes in a converging and diverging nozzle
fluid: {eos: reference, species: [N2]}
grid:
  geometry: duct
  x: {to: 311 mm, cells: 400}
  diameter: [[0, 22.522 mm], [79.65 mm, 3.556 mm], [91 mm, 3.556 mm], [311 mm, 32.626 mm]]
pipe: {roughness: 2 um}
initial:
  - {p: 6 MPa, T: 110 K}
boundaries:
  left: reservoir
  right: {type: pressure, p: 0.5 MPa, opens_in: 1 ms}
time: {end: 0.1 s, steady: 0.002}
