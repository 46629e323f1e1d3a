# conservative-noise.yaml with and without the hydrostatic approximation, under the same kicks.
parameters:
  scheme: conservative
  resolution: 100
  sigma: 5
  t_end_s: 30000
  store: last
  probes:
    low: {x_m: 22500, height_m: 200}
    high: {x_m: 22500, height_m: 3000}
sweep:
  hydrostatic: [true, false]
  mountain_height_hpa: [0, 250]
  seed: {count: 8}
analysis: {spinup_s: 10000}
