# A moist westerly over a real, forested transect, at half and at full height.
parameters:
  case: ridge
  terrain_file: data/vancouver-island.csv
  sounding_file: data/pacific-westerly.csv
  bearing_deg: 61
  roughness_m: 0.5
  latitude_deg: 49
sweep:
  terrain_scale: [0.5, 1]
