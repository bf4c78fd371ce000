# Very dark footage: stronger denoising, open shadows and less of the street lamps' orange.
version: 1
smoothing: 1.5  # rides out passing headlights
stages:
  - deflicker: {bands: false}
  - denoise: {luma: 1.3, chroma: 3.5, steps: 1.3}
  - white-balance: {strength: 0.5}
  - exposure: {target: 0.45, backlight: 0}
  - relight: {target: 0.65, lift: 0.5, contrast: 0.5}  # brightens the dark, and spares what is lit
