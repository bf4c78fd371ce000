# auto with more time: it denoises from later frames too. For files; live video runs three frames late.
version: 1
extends: auto
stages:
  - denoise: {lookahead: 3}
