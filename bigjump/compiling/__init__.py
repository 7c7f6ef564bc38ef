"""How kernels are compiled by Numba, and where their machine code is kept."""
