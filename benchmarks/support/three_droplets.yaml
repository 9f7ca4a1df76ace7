# Three droplets of different blends of eight fuels, in air, under a shock: ten species in all.
name: three_droplets
fluid:
  eos: peng-robinson
  species: [N2, O2, n-pentane, n-hexane, n-heptane, n-octane, n-nonane, n-decane, n-dodecane, n-hexadecane]
grid:
  x: {from: 0, to: 1 m, cells: 128}
  y: {from: 0, to: 1 m, cells: 128}
initial:
  - {p: 20 MPa, T: 311 K, Y: {N2: 0.767, O2: 0.233}}
  - {box: {x: [0, 0.2 m]}, p: 240 MPa}
  - circle: {center: [0.42 m, 0.28 m], diameter: 0.15 m}
    Y: {n-pentane: 0.3, n-hexane: 0.25, n-heptane: 0.15, n-octane: 0.1, n-nonane: 0.08, n-decane: 0.06, n-dodecane: 0.04, n-hexadecane: 0.02}
  - circle: {center: [0.55 m, 0.5 m], diameter: 0.15 m}
    Y: {n-pentane: 0.05, n-hexane: 0.1, n-heptane: 0.15, n-octane: 0.2, n-nonane: 0.2, n-decane: 0.15, n-dodecane: 0.1, n-hexadecane: 0.05}
  - circle: {center: [0.45 m, 0.73 m], diameter: 0.15 m}
    Y: {n-pentane: 0.02, n-hexane: 0.04, n-heptane: 0.06, n-octane: 0.08, n-nonane: 0.1, n-decane: 0.15, n-dodecane: 0.25, n-hexadecane: 0.3}
time: {end: 700 us}
