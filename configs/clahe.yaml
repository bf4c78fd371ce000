# Local contrast, tile by tile, without flicker.
version: 1
stages:
  - clahe: {clip_limit: 2}  # gentler than the method's default, which shows noise in video
