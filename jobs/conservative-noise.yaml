# paper-noise.yaml without the averaging. The seeds give the same kicks in both.
parameters:
  scheme: conservative
  resolution: 100
  sigma: 5
  t_end_s: 30000
sweep:
  mountain_height_hpa: [0, 250]
  seed: {count: 8}
analysis: {spinup_s: 10000}
