# The default: lifts what is dark, clears what is foggy or flat, and leaves the rest nearly alone.
version: 1
stages:
  - deflicker: {limit: 0.12, bands: false}
  - denoise  # before any gain, which then has extra bits to work with
  - dehaze: {adaptive: 1, max_gain: 2.4}  # only in fog, and gently, since bare paving may pass for it
  - exposure
  - relight: {target: 0.8, lift: 0.48, contrast: 0.25, max_gain: 3, when: mixed-light}
  - clahe: {clip_limit: 2, grid: [6, 6], strength: 0.2, adaptive: 1}  # a little more bite in fog
