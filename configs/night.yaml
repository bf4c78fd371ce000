# Very dark footage: stronger denoising, a brighter picture and less of the street lamps' orange.
version: 1
smoothing: 1.5  # rides out passing headlights
stages:
  - deflicker: {bands: false}
  - denoise: {luma: 1.3, chroma: 3.5, steps: 1.3}
  - white-balance: {strength: 0.6}
  - exposure: {target: 0.57, saturation: 0.85}
  - clahe: {clip_limit: 2, grid: [6, 6], strength: 0.35}
