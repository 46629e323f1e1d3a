name: sweep
parameters: {case: ridge, nlev: '8', t_end_s: '3600', fields_every_s: '900', series_every_s: '25',
  microphysics: kessler, noise_radius_m: '10000', noise_top_m: '20000'}
sweep:
  sigma: ['0', '0.2']
  nx: ['8', '12', '18']
  seed: {count: '2'}
exclude:
- {sigma: '0', seed: '1'}
- sigma: '0.2'
  nx: ['8', '12']
