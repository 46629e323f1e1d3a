# Calm and noisy air, over flat ground and over the mountain, on three grids.
parameters:
  t_end_s: 12000
  fields_every_s: 500
sweep:
  sigma: [0, 5]
  mountain_height_hpa: [0, 250]
  resolution: [25, 50, 100]
  seed: {count: 3}
exclude:
  - {sigma: 0, seed: [1, 2]}    # without noise the seed makes no difference
