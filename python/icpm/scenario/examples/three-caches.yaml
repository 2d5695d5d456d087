description: Three files for receivers of unequal strength, to plan
messages: 3
sizes: 100 kB
receivers:
  - {name: R1, wants: [1], knows: [2, 3], snr: 0}
  - {name: R2, wants: [2], knows: [3], snr: 4}
  - {name: R3, wants: [3], knows: [], snr: 9}
