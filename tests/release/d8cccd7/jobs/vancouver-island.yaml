# Six hours of moist westerly flow over a real transect, at half and at full height.
parameters:
  scheme: conservative
  terrain_file: data/vancouver-island.csv
  sounding_file: data/pacific-westerly.csv
  bearing_deg: 61
  nx: 200
  nlev: 60
  levels: log
  top_hpa: 100
  sponge_base_hpa: 250
  t_end_s: 21600
  series_every_s: 120
  fields_every_s: 1800
sweep:
  terrain_scale: [0.5, 1]
