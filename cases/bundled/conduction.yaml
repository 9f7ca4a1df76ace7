# The conductivity is far above CO2's, so that the wave decays within few steps. The table is off,
# since its tolerance is larger than the wave.
name: conduction
description: A temperature wave in dense CO2 decays, and sends out sound as it does
fluid: {eos: auto, species: [CO2]}
grid:
  x: {from: 0, to: 1 mm, cells: 64}
initial:
  - {p: 15 MPa, T: {formula: "320 + 0.001 * cos(2 * pi * x / 0.001)"}}
boundaries: {left: periodic, right: periodic}
transport: {conductivity: 2.0e+4}
isat: {enabled: false}
time: {end: 2 us}
