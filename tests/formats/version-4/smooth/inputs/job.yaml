name: smooth
parameters:
  scheme: conservative
  nx: '10'
  nlev: '6'
  mountain_height_hpa: '40'
  wind_wave_ms: '0'
  moisture: 'false'
  t_end_s: '600'
  series_every_s: '50'
  fields_every_s: '300'
  noise: smooth
  noise_radius_m: '10000'
  sigma: '0.1'
  sigma_temperature: '0.01'
  probes:
    lee: {x_m: '10000', height_m: '1000'}
sweep: {}
