name: nonhydrostatic
parameters: {case: ridge, nx: '16', nlev: '10', hydrostatic: 'false', t_end_s: '1800',
  series_every_s: '150', fields_every_s: '900'}
sweep: {}
