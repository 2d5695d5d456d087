version: 1
messages: 2
files: ["maps/north.png", "notes.txt"]
sizes: [250000, 1200]
receivers:
  - {name: far, wants: [1], knows: [notes.txt], snr: 0.0}
  - {name: near, wants: [2], knows: [], snr: 9.5}
