# Fog, haze and flat grey footage: takes off the veil and brings back detail and colour.
version: 1
smoothing: 2
stages:
  - denoise  # the stretch would show the codec's steps in the sky
  - pae: {segments: 3, min_slope: 0.8, max_slope: 2.5, strength: 0.85}
  - clahe: {clip_limit: 2.5, grid: [6, 6], strength: 0.9}
  - saturation: {amount: 1.4}
