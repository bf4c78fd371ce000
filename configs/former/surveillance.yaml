# The surveillance preset as first released, for configs that adjust a stage which it no longer has. Never retune it.
version: 1
stages:
  - deflicker
  - denoise: {luma: 0.8, chroma: 3}
  - white-balance: {strength: 0.7}
  - exposure: {target: 0.6, backlight: 1.5}
  - clahe: {clip_limit: 2.5, strength: 0.7}
