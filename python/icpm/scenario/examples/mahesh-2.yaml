description: Mahesh and Rajan, Example 2, in which R4 wants two messages
messages: 6
receivers:
  - {name: R1, wants: [1], knows: [2, 3, 4, 5, 6]}
  - {name: R2, wants: [2], knows: [1, 3, 4, 5]}
  - {name: R3, wants: [3], knows: [1, 2, 4]}
  - {name: R4, wants: [1, 4], knows: [2, 3, 6]}
  - {name: R5, wants: [5], knows: [3, 4]}
  - {name: R6, wants: [6], knows: [5]}
code: [x1+x2+x3, x4+x6, x5+x6]
objective: min-distance
