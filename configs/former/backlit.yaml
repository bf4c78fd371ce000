# The backlit preset as first released, for configs that adjust a stage which it no longer has. Never retune it.
version: 1
stages:
  - denoise
  - exposure: {backlight: 1.7, saturation: 0.9}
  - clahe: {clip_limit: 2, grid: [5, 5], strength: 0.4}
