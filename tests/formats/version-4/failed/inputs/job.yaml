name: failed
parameters: {scheme: conservative, resolution: '8', moisture: 'false', t_end_s: '6000',
  series_every_s: '600', fields_every_s: '3000', store: last}
sweep:
  dt_s: ['5', '300']
