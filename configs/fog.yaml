# Fog, haze and flat grey footage: takes off the veil and brings back detail and colour.
version: 1
stages:
  - denoise: {luma: 0.7}  # the gain would show the codec's steps in the sky
  - dehaze
