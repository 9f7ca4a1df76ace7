# At uniform density, this pressure holds the swirl in balance in any fluid. The table is off,
# since its tolerance would hide the scheme's order.
name: vortex
description: A vortex in dense nitrogen drifts across a periodic domain
fluid: {eos: auto, species: [N2]}
grid:
  x: {from: -5 m, to: 5 m, cells: 128}
  y: {from: -5 m, to: 5 m, cells: 128}
initial:
  - rho: 200
    p: {formula: "1e7 - 200 * 80**2 / 2 * exp(1 - x**2 - y**2)"}
    u: {formula: "100 - 80 * y * exp((1 - x**2 - y**2) / 2)"}
    v: {formula: "50 + 80 * x * exp((1 - x**2 - y**2) / 2)"}
boundaries: {left: periodic, right: periodic, bottom: periodic, top: periodic}
isat: {enabled: false}
time: {end: 5 ms}
