name: job
parameters: {scheme: conservative, moisture: 'false', terrain_file: 6f754281883228a8/descent.csv,
  nx: '12', nlev: '4', t_end_s: '600', fields_every_s: '600', series_every_s: '300'}
sweep:
  sounding_file: [af0528712e717d94/good.csv, 0aa5316bf093fb16/bad.csv]
  bearing_deg: ['90', '270']
