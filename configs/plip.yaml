# PLIP equalisation blended with a sigmoid: gentle contrast that keeps the mood.
version: 1
stages:
  - plip: {blend: curve}  # the paper's histogram blend turns dark footage to speckle
