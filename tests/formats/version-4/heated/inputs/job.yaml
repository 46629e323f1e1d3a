name: heated
plugins: [8c5ad87944c3ea2a/breeze.py]
parameters: {scheme: conservative, nx: '10', nlev: '6', mountain_height_hpa: '40',
  wind_wave_ms: '0', t_end_s: '600', series_every_s: '50', fields_every_s: '300',
  warming_k_per_s: '0.002'}
sweep: {}
