"""Exact polynomials and matrices, and balls about them. Every operation pays the budget before it computes."""
