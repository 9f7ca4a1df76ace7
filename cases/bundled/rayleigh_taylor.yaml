# Half a wavelength. The velocity is the growing mode's, and gravity is strong so that it grows
# within few sound waves.
name: rayleigh_taylor
description: A heavy gas rests on a light one, and the edge between them turns over
fluid:
  eos: ideal-gas
  species:
    - {name: light, molar_mass: 20 g/mol, gamma: 1.4}
    - {name: heavy, molar_mass: 40 g/mol, gamma: 1.4}
grid:
  x: {to: 0.5 m, cells: 48}
  y: {from: -1 m, to: 1 m, cells: 192}
gravity: [0, -3000]
initial:
  - p: 1 bar
    T: 300 K
    Y: light
    u: {formula: "0.001 * sign(y) * sin(2 * pi * x) * exp(-2 * pi * abs(y))"}
    v: {formula: "0.001 * cos(2 * pi * x) * exp(-2 * pi * abs(y))"}
  - {box: {y: [0, 1 m]}, Y: heavy}
boundaries: {left: wall, right: wall, bottom: wall, top: wall}
time: {end: 0.14 s}
output: {every: 0.01 s}
