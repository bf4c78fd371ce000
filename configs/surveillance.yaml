# Legibility first: open shadows and strong local contrast, at the cost of mood.
version: 1
stages:
  - deflicker
  - denoise: {luma: 0.8, chroma: 3}  # some grain is better than a lost number plate
  - white-balance: {strength: 0.7}  # in full, mixed light would turn some walls blue
  - exposure: {target: 0.5, backlight: 0, saturation: 0.9}
  - relight: {target: 0.58, lift: 0.75, max_gain: 6}
  - clahe: {clip_limit: 2.5, strength: 0.5}
