"""The Jacobi diffusion: moments, sampling, densities and identification."""
