# The initial pressure is that of the top layer. Those below get the weight of the fluid above.
name: resting_layers
description: Water rests beneath nitrogen in a closed tank
fluid: {eos: reference, species: [N2, H2O]}
grid:
  x: {to: 0.4 m, cells: 8}
  y: {to: 2 m, cells: 40}
gravity: [0, -9.81]
initial:
  - {p: 1 bar, T: 300 K, Y: N2}
  - {box: {y: [0, 1 m]}, Y: H2O}
boundaries: {left: wall, right: wall, bottom: wall, top: wall}
time: {end: 10 ms}
