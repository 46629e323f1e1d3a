# A winter storm over a high range, as the air warms: the snow line rises.
parameters:
  case: ridge
  mountain_height_m: 2500
  mountain_width_m: 30000
  surface_temperature_k: 277
sweep:
  warming_k: [0, 2, 4, 6]
