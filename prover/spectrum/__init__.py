"""Witnesses for the count of eigenvalues: sizes, eigenvectors and their scales. Nothing here is rigorous."""
