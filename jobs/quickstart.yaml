# Twenty days of random gusts in a moist wind at 60° N, over flat ground and over a broad range.
parameters:
  case: ridge
  hydrostatic: true             # which is exact enough for so broad a range, and quicker
  roughness_m: 0                # friction would damp the oscillation
  mountain_width_m: 200000
  wind_ms: 10
  relative_humidity: 0.88
  coriolis_per_s: 1.26e-4
  length_m: 2400000             # the summit is at 1200 km
  top_hpa: 70
  sponge_base_hpa: 193
  t_end_s: 1728000
  series_every_s: 3600
  noise: smooth                 # gusts of 300 km by 2 km, each of which lasts about an hour
  noise_radius_m: 300000
  noise_depth_m: 2000
  noise_time_s: 3600
  noise_west_m: 450000
  noise_east_m: 1350000
  noise_top_m: 4000
  # It lies midway between four cells on all three grids, so interpolation errs alike on each.
  probes: {slope: {x_m: -200000, height_m: 2660}}
  store: last
sweep:
  sigma: [0.006, 0.012]
  mountain_height_m: [0, 400]
  zip: {nx: [48, 72, 108], nlev: [32, 48, 72]}
  seed: {count: 4}
analysis: {spinup_s: 240000}    # the time in which the wind crosses the domain
