# Table 4.1 of the paper: the analytic case on five grids.
parameters:
  case: manufactured
sweep:
  resolution: [100, 150, 200, 250, 300]
