name: rough
parameters: {case: ridge, nx: '12', nlev: '10', roughness_m: '0.1', t_end_s: '1800',
  series_every_s: '150', fields_every_s: '900'}
sweep: {}
