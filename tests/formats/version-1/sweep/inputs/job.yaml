name: sweep
parameters: {nlev: '5', t_end_s: '1260', noise_radius_m: '4000', noise_top_m: '9000'}
sweep:
  sigma: ['0', '2']
  mountain_height_hpa: ['0', '250']
  nx: ['9', '14', '21']
  seed: {count: '2'}
exclude:
- {sigma: '0', seed: '1'}
- {sigma: '0', mountain_height_hpa: '0'}
- sigma: '2'
  nx: ['9', '14']
