description: Mahesh and Rajan, Example 5, the code of length 3
messages: 4
receivers:
  - {name: R1, wants: [1], knows: [2, 3, 4]}
  - {name: R2, wants: [2], knows: [1, 3]}
  - {name: R3, wants: [3], knows: [1, 4]}
  - {name: R4, wants: [4], knows: [2]}
code: [x1+x2, x3, x4]
objective: min-distance
