# The fog preset as first released, for configs that adjust a stage which it no longer has. Never retune it.
version: 1
smoothing: 2
stages:
  - denoise
  - pae: {segments: 3, min_slope: 0.8, max_slope: 2.5, strength: 0.85}
  - clahe: {clip_limit: 2.5, grid: [6, 6], strength: 0.9}
  - saturation: {amount: 1.4}
