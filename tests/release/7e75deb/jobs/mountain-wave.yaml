# The linear hydrostatic mountain wave (Durran and Klemp 1983). The run table has the errors
# against theory: error_omega and error_momentum_flux.
parameters:
  scheme: conservative
  moisture: false
  surface_temperature_k: 250
  temperature_drop_k: 0
  wind_ms: 20
  wind_wave_ms: 0
  mountain_shape: agnesi
  mountain_height_m: 1
  mountain_width_m: 10000
  length_m: 240000
  top_hpa: 16
  sponge_base_hpa: 130
  levels: log
  t_end_s: 30000
  series_every_s: 100
  fields_every_s: 5000
sweep:
  zip:
    nx: [60, 120, 240]
    nlev: [40, 80, 160]
