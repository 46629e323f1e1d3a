name: target
parameters: {scheme: conservative, nx: '10', nlev: '6', mountain_height_hpa: '40',
  wind_wave_ms: '0', moisture: 'false', t_end_s: '400', series_every_s: '100', store: series,
  noise: smooth, noise_radius_m: '10000', sigma: '0.1'}
sweep:
  seed:
    until: {quantity: rms_u, margin: 20%}
    at_most: '3'
