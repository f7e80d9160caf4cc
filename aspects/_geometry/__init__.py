"""Basis matrices, coordinates, cones and second moments: all the engine knows of the data."""
