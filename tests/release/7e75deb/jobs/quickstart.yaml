# Six hours of a storm over flat ground and over a ridge, calm and noisy, on three coarse grids.
parameters:
  case: ridge
  mountain_width_m: 10000
  t_end_s: 21600
  noise_radius_m: 2000
  noise_top_m: 4000
sweep:
  sigma: [0, 0.2]
  mountain_height_m: [0, 800]
  zip: {nx: [64, 96, 144], nlev: [32, 48, 72]}
  seed: {count: 3}
exclude:
  - {sigma: 0, seed: [1, 2]}    # without noise the seed makes no difference
