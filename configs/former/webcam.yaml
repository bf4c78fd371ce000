# The webcam preset as first released, for configs that adjust a stage which it no longer has. Never retune it.
version: 1
smoothing: 1.5
stages:
  - deflicker
  - denoise: {luma: 0.9}
  - white-balance: {limit: 1.25, strength: 0.6}
  - exposure: {target: 0.52, max_gain: 12, backlight: 1.2, saturation: 0.85}
  - clahe: {clip_limit: 1.5, grid: [4, 4], strength: 0.2}
