# An install whose h5py has MPI, so that all ranks write results.h5 together. In a clone:
#   conda env create -f environment.yml && conda activate primeq
name: primeq
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11,<3.15
  - h5py>=3.10=mpi_mpich_*
  - mpich>=4.3.1,<5    # MPICH 5.0 fails at random under srun; docs/clusters.md has the cause
  - mpi4py>=4.1
  - pip
  - pip:
      - .              # primeq-hpc itself, and the dependencies that need no MPI
