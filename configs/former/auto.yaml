# The auto preset as first released, for configs that adjust a stage which it no longer has. Never retune it.
version: 1
stages:
  - deflicker: {limit: 0.12, bands: false}
  - denoise
  - exposure
  - pae: {segments: 3, min_slope: 0.8, max_slope: 2, strength: 0.7, adaptive: 1}
  - clahe: {clip_limit: 2, grid: [6, 6], strength: 0.9, adaptive: 0.8}
