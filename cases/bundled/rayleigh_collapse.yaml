# The liquid starts with the pressure that an incompressible one would have. The run ends with the
# collapse: at the focus p passes 20 GPa, far beyond the equation of state, and a longer run stops.
name: rayleigh_collapse
description: A spherical cavity of 1 mm radius collapses in water at 20 bar
fluid: {eos: reference, species: [N2, H2O]}
grid:
  geometry: spherical
  x: {to: 60 mm, cells: 300, stretch: {fine: [0, 1.2 mm], ratio: 150}}
initial:
  - {p: {formula: "2e6 - 1.99e6 * min(1e-3 / x, 1)"}, T: 300 K, Y: H2O}
  - {box: {x: [0, 1 mm]}, p: 0.1 bar, Y: N2}
boundaries: {right: pressure}
time: {end: 20.5 us}
output: {every: 0.25 us}
