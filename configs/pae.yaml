# Piecewise affine equalisation: global contrast with a bounded slope, hues kept.
version: 1
color: rgb-ratio
stages:
  - pae
