"""What all compiled code shares: Numba's decorators and cache, intrinsics, random numbers."""
