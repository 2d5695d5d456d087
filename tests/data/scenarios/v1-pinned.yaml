version: 1
name: lab
description: "Two caches, one guest"
messages: 4
receivers:
  - {name: "Zoë", wants: [1], knows: [2, 3], floor: 1.2}
  - {name: no, wants: [2, 4], knows: [1]}
  - {name: guest, wants: [3], knows: []}
code: [x1+x2, x3, x4]
modulation: psk
mapping: [0, 1, 2, 3, 4, 5, 6, 7]
rotation: 7.5
objective: error-rate
snr: 12.0
channel: rician
k-factor: 2.0
stbc: alamouti
rx-antennas: 2
