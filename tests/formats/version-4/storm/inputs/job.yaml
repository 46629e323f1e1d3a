name: storm
parameters: {case: ridge, nx: '12', nlev: '10', storm_file: af3a42402521d510/front.csv,
  series_every_s: '150', fields_every_s: '900'}
sweep: {}
