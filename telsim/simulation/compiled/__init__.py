"""The compiled engine: the same model as the SimPy engine, as numba loops over arrays."""
