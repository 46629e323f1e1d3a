# A storm that builds and decays in a day, over forested ground, in two climates.
parameters:
  case: ridge
  mountain_height_m: 1500
  storm_file: data/passing-storm.csv
  roughness_m: 0.5
sweep:
  warming_k: [0, 2]
