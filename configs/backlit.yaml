# A dark subject before a window or the sky: opens the shadows and keeps the highlights.
version: 1
stages:
  - denoise
  - exposure: {backlight: 0, saturation: 0.9}
  - relight: {target: 0.55, lift: 0.8, max_gain: 6}
