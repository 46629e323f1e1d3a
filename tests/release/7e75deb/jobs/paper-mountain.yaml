# Section 4.2 of the paper: moist flow over the mountain, without noise.
# These are the defaults, written out.
parameters:
  resolution: 200
  dt_s: 0.5
  t_end_s: 20000
  mountain_height_hpa: 250
