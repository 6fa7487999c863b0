"""The core's arithmetic in NumPy integers. Time runs along the last axis."""
