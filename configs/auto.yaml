# The default: suits most footage with no settings.
version: 1
stages:
  - clahe: {clip_limit: 2}
