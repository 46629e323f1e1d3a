name: verified
parameters: {scheme: conservative, nx: '10', nlev: '6', mountain_height_hpa: '40',
  wind_wave_ms: '0', moisture: 'false', t_end_s: '1200', series_every_s: '50', store: series}
sweep: {}
