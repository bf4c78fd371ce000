# Video calls: steady, clean and bright, with natural skin.
version: 1
smoothing: 1.5  # a face should not change as its owner leans in and out
stages:
  - deflicker  # the camera's hunting, and bands from mains lighting
  - denoise: {luma: 0.9}  # light, so that skin keeps its texture
  - white-balance: {limit: 1.25, strength: 0.6}  # partial: a face that fills the picture is not a cast
  - exposure: {target: 0.52, max_gain: 12, backlight: 1.2, saturation: 0.85}
  - clahe: {clip_limit: 1.5, grid: [4, 4], strength: 0.2}  # more would harden shadows on skin
