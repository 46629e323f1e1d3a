name: scratch
parameters: {case: ridge, nx: '24', nlev: '16', t_end_s: '1800', fields_every_s: '1800',
  series_every_s: '150'}
sweep: {}
