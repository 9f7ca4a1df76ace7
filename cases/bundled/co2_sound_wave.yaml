# One entropy throughout, and u = (p - p0) / (rho c), so that the wave runs to the right. The table
# is off, since its tolerance would hide the scheme's order.
name: co2_sound_wave
description: A strong sound wave in dense CO2 steepens, but does not yet break
fluid: {eos: auto, species: [CO2], datum: zero}
grid:
  x: {from: 0, to: 1 m, cells: 256}
initial:
  - p: {formula: "15e6 + 4e6 * sin(2 * pi * x)"}
    s: -1432.5                # 320 K at 15 MPa
    u: {formula: "14.4 * sin(2 * pi * x)"}
boundaries: {left: periodic, right: periodic}
isat: {enabled: false}
time: {end: 1.5 ms}
