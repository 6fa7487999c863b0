"""Two NumPy versions of the core: the float reference and the bit-true model."""
