# Six hours of saturated, stable flow over a hill, on three grids: how well is the rain known?
parameters:
  scheme: conservative
  surface_temperature_k: 278
  temperature_drop_k: 35
  relative_humidity: 1
  wind_ms: 15
  wind_wave_ms: 0
  mountain_height_hpa: 60
  mountain_width_m: 15000
  length_m: 200000
  top_hpa: 50
  sponge_base_hpa: 220
  levels: log
  t_end_s: 21600
  series_every_s: 120
  fields_every_s: 3600
sweep:
  zip:
    nx: [100, 200, 400]
    nlev: [40, 80, 160]
