name: ridge
parameters: {case: ridge, store: series}
sweep:
  wind_ms: [null, '10']
