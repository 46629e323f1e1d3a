# Trapped lee waves. The wind grows with height, so short waves cannot rise, and trail downwind.
# The run table has their wavelength and amplitude; docs/schemes.md explains them.
parameters:
  case: ridge
  roughness_m: 0                # a boundary layer would absorb the waves
  moisture: false
  mountain_shape: agnesi
  mountain_height_m: 400
  mountain_width_m: 3000
  surface_temperature_k: 288
  buoyancy_frequency_per_s: 0.012
  tropopause_m: 10000
  wind_ms: 10
  series_every_s: 60
sweep:
  wind_shear_per_s: [0.002, 0.003, 0.004]
