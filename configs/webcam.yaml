# Video calls: steady, clean and bright, with natural skin.
version: 1
smoothing: 1.5  # a face should not change as its owner leans in and out
stages:
  - deflicker  # the camera's hunting, and bands from mains lighting
  - denoise: {luma: 0.9}  # light, so that skin keeps its texture
  - white-balance: {limit: 1.25, strength: 0.4}  # partial: a face that fills the picture is not a cast
  - exposure: {target: 0.42, max_gain: 12, backlight: 0, saturation: 0.95}
  - relight: {target: 0.55, lift: 0.85, contrast: 0.7, max_gain: 2.5, when: dim-subject}
