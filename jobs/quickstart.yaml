# Twenty days of random gusts in a moist wind, over flat ground and over a broad range.
parameters: {case: ridge, mountain_width_m: 300000, latitude_deg: 60, t_end_s: 1728000,
             hydrostatic: true, roughness_m: 0}   # quicker, and free to oscillate
sweep:
  sigma: [0.003, 0.006]
  mountain_height_m: [0, 400]
  refinement: [0.5, 0.7, 1]
  seed: {count: 4}
analysis: {spinup_s: 360000}   # the time in which the wind crosses the domain
