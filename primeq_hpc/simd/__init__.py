"""What kernels are built with: numba's options and cache, the Lanes type, and strips."""
