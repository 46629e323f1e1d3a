"""What the kernels are built with: numba's options, its cache, and a SIMD value type."""
