# How do the variance and skewness of the lee's updraught depend on the noise and the mountain?
parameters:
  case: ridge
  hydrostatic: true             # the simplest physics, under a low lid, keeps 300 runs quick
  roughness_m: 0
  coriolis_per_s: 0
  top_hpa: 9.23
  sponge_base_hpa: 193
  moisture: false
  mountain_width_m: 10000
  length_m: 200000
  nx: 100
  nlev: 60
  t_end_s: 90000
  noise_radius_m: 6000
  noise_depth_m: 1500
  noise_time_s: 600
  noise_west_m: 45000           # the noise lies upwind, and the summit is at 100 km
  noise_east_m: 75000
  noise_top_m: 4500
  probes: {lee: {x_m: 15000, height_m: 1500}}
  series_every_s: 150
  store: last
sweep:
  sigma: [0.04, 0.12]
  mountain_height_m: [0, 350]
  seed: {until: {quantity: w_lee.std, margin: 2.5%}, at_most: 200}   # 5% of the variance
analysis: {spinup_s: 10000}
