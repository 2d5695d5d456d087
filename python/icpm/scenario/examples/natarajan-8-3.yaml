description: Natarajan, Hong and Viterbo, Table I, three messages over Z_8
messages: 3
receivers:
  - {name: R1, wants: [3], knows: [1, 2]}
  - {name: R2, wants: [2, 3], knows: [1]}
  - {name: R3, wants: [1, 2, 3], knows: []}
ring: 8
generators: [[1, 2, 0], [0, 1, 2], [2, 0, 1]]
