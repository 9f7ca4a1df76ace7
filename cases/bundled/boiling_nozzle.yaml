name: boiling_nozzle
description: A boiling mixture of propane and methane chokes in a nozzle
fluid: {eos: peng-robinson, species: [propane, methane]}
grid:
  geometry: duct
  x: {to: 0.2 m, cells: 200}
  diameter: {formula: "0.01 * sqrt(1 + 300 * (x - 0.13)**2)"}
initial:
  - {p: 3 MPa, T: 300 K, X: {propane: 0.85, methane: 0.15}}
boundaries:
  left: reservoir
  right: {type: pressure, p: 0.5 MPa}
time: {end: 0.2 s, steady: true}
