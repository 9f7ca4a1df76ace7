name: resting_bodies
description: Water rests beneath nitrogen, around a sunken ellipse, a cylinder and a ramp
fluid: {eos: reference, species: [N2, H2O]}
grid:
  x: {to: 2 m, cells: 80}
  y: {to: 1 m, cells: 40}
gravity: [0, -9.81]
solids:
  - {ellipse: {center: [0.4 m, 0.25 m], diameters: [0.5 m, 0.2 m], angle: 25 deg}}
  - {circle: {center: [1 m, 0.5 m], diameter: 0.41 m}}
  - {polygon: [[1.3 m, 0], [2 m, 0], [2 m, 0.8 m]]}
initial:
  - {p: 1 bar, T: 300 K, Y: N2}
  - {box: {y: [0, 0.5 m]}, Y: H2O}
boundaries: {left: wall, right: wall, bottom: wall, top: wall}
time: {end: 10 ms}
