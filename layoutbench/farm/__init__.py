"""Turbine, wind, site, wake models and their compiled kernels. Knows nothing of pymoo."""
