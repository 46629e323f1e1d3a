name: fixture
parameters:
  nx: '10'
  nlev: '6'
  t_end_s: '36'
  sigma: '1'
  noise_radius_m: '4000'
  noise_top_m: '9000'
  sounding_file: e636d490e270dc2e/air.csv
  terrain_file: 7e23ce3897d3e0a4/hill.csv
  probes:
    upstream: {x_m: '1000', height_m: '500'}
sweep:
  scheme: [paper, conservative]
