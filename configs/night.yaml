# Very dark footage: stronger denoising, a brighter picture and less of the street lamps' orange.
version: 1
smoothing: 1.5  # rides out passing headlights
stages:
  - deflicker: {bands: false}
  - denoise: {luma: 1.3, chroma: 3.5, steps: 1.3}
  - white-balance: {strength: 0.6}
  - exposure: {backlight: 0, saturation: 0.9}
  - relight: {target: 0.65, lift: 0.65, max_gain: 6}  # brightens the dark, and spares what is lit
