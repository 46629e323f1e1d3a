# The paper's mountain case with its averaging and without, on three grids.
sweep:
  scheme: [paper, conservative]
  resolution: [50, 100, 200]
