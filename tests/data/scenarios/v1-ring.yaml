version: 1
name: natarajan-16qam
description: "Natarajan, Hong and Viterbo, Examples 1 and 2, two messages over Z_4 on 16-QAM"
messages: 2
receivers:
  - {name: R1, wants: [2], knows: [1]}
  - {name: R2, wants: [1], knows: [2]}
  - {name: R3, wants: [1, 2], knows: []}
ring: 4
generators: [[1, -2], [-2, 1]]
