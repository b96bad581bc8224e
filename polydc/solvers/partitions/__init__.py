"""Horst and Thoai's simplicial, conical, prismatic and cutting-plane methods."""
