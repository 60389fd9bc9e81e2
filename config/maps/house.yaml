# A house of 8 m by 6 m, drawn to look like a scan: four rooms in a ring, with doors of about 1 m.
image: house.png
mode: trinary
resolution: 0.05
origin: [-0.6, -0.6, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
