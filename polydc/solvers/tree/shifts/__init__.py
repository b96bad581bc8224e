"""Quadratic programs of any rank, by branch and bound on semidefinite shifts of the diagonal."""
