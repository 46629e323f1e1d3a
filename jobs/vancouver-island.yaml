# A moist westerly over a real, forested transect, at half and at full height.
parameters:
  case: ridge
  terrain_file: data/vancouver-island.csv
  sounding_file: data/pacific-westerly.csv
  bearing_deg: 61
  roughness_m: 0.5
  coriolis_per_s: 1.1e-4
sweep:
  terrain_scale: [0.5, 1]
