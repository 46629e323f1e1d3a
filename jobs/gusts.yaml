# How does a ridge change random gusts in a moist wind, and do the answers converge?
parameters: {case: ridge}
sweep:
  sigma: [0.01, 0.03]
  mountain_height_m: [0, 500]
  refinement: [0.5, 0.75, 1.125]
  seed: {count: 4}
