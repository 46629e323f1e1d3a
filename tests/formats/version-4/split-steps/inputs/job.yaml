name: split-steps
parameters: {case: ridge, nx: '16', nlev: '10', roughness_m: '0.1', microphysics: kessler,
  mountain_height_m: '2000', t_end_s: '1800', series_every_s: '150', fields_every_s: '900'}
sweep: {}
