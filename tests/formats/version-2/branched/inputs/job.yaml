name: branched
parameters: {scheme: conservative, resolution: '6', t_end_s: '18', microphysics: kessler,
  start_from: 86ea938ee0be4637/3d6726250312abbd.npz}
sweep: {}
