name: job
parameters: {sounding_file: 986b00689f2a50a5/air.csv, terrain_file: 074fd3da05cb5e86/hill.csv,
  nx: '8', nlev: '4', t_end_s: '2'}
sweep: {}
