description: The Tartu thesis, matrix L as two QPSK symbols
messages: 6
receivers:
  - {name: R1, wants: [1], knows: [2, 3, 4, 5]}
  - {name: R2, wants: [2], knows: [1]}
  - {name: R3, wants: [3], knows: [1, 2]}
  - {name: R4, wants: [4], knows: [1, 2, 3, 5]}
  - {name: R5, wants: [5], knows: [6]}
  - {name: R6, wants: [6], knows: [5]}
code: [x1+x2, x2+x3, x5+x6, x2+x3+x4+x5]
modulation: qpsk
