description: The Tartu thesis, with the code and its basis left to design
messages: 6
receivers:
  - {name: R1, wants: [1], knows: [2, 3, 4, 5]}
  - {name: R2, wants: [2], knows: [1]}
  - {name: R3, wants: [3], knows: [1, 2]}
  - {name: R4, wants: [4], knows: [1, 2, 3, 5]}
  - {name: R5, wants: [5], knows: [6]}
  - {name: R6, wants: [6], knows: [5]}
modulation: qpsk
