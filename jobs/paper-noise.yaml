# Section 4.3 of the paper: the random bombardment, over the mountain and over flat ground.
# The paper does not give the length of these runs; this leaves 20,000 s after the spin-up.
parameters:
  resolution: 100
  sigma: 5
  t_end_s: 30000
sweep:
  mountain_height_hpa: [0, 250]
  seed: {count: 16}
analysis: {spinup_s: 10000}
