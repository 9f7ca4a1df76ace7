# The pressure at the valve rises by rho c u, and swings with the period 4 L / c.
name: water_hammer
description: A valve shuts at the end of 36 m of pipe from a reservoir
fluid: {eos: reference, species: [H2O]}
grid:
  x: {to: 36 m, cells: 100}
initial:
  - {p: 10 bar, T: 296 K, u: 0.4}
boundaries:
  left: {type: reservoir}
  right: wall
time: {end: 0.2 s}
probes: {valve: {x: 35.9 m}}
