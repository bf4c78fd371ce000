# A dark subject before a window or the sky: opens the shadows and keeps the highlights.
version: 1
stages:
  - denoise
  - exposure: {backlight: 1.7, saturation: 0.9}
  - clahe: {clip_limit: 2, grid: [5, 5], strength: 0.4}  # gives back the contrast that the lift costs
