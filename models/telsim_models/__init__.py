"""The mathematics of circuit-switched routing: NumPy arrays in, flows and numbers out."""
