# The night preset as first released, for configs that adjust a stage which it no longer has. Never retune it.
version: 1
smoothing: 1.5
stages:
  - deflicker: {bands: false}
  - denoise: {luma: 1.3, chroma: 3.5, steps: 1.3}
  - white-balance: {strength: 0.6}
  - exposure: {target: 0.57, saturation: 0.85}
  - clahe: {clip_limit: 2, grid: [6, 6], strength: 0.35}
