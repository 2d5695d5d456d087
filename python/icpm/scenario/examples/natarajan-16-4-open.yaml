description: Natarajan, Hong and Viterbo, Table I, four messages over Z_16, left to design
messages: 4
receivers:
  - {name: R1, wants: [4], knows: [1, 2, 3]}
  - {name: R2, wants: [3, 4], knows: [1, 2]}
  - {name: R3, wants: [2, 3, 4], knows: [1]}
ring: 16
