name: hydrogen_jet
description: Hydrogen from 350 bar leaves a hole of 1 mm; the inflow is the state at the throat
fluid: {eos: peng-robinson, species: [H2, N2]}
grid:
  geometry: axisymmetric
  x: {to: 25 mm, cells: 80}
  y: {to: 12 mm, cells: 40, stretch: {fine: [0, 1 mm], ratio: 4}}
initial:
  - {p: 1 bar, T: 293 K, Y: N2}
boundaries:
  left:
    type: wall
    patches: [{span: [0, 0.5 mm], type: inflow, p: 170 bar, T: 238 K, u: 1350, Y: H2}]
  right: {type: outflow, p: 1 bar}
  top: {type: outflow, p: 1 bar}
time: {end: 300 us}
output: {every: 20 us}
