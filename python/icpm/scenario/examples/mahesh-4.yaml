description: Mahesh and Rajan, Example 4, 8-PSK
messages: 6
receivers:
  - {name: R1, wants: [1], knows: [2, 4, 5, 6]}
  - {name: R2, wants: [2], knows: [1, 3, 4, 5]}
  - {name: R3, wants: [3], knows: [2, 4]}
  - {name: R4, wants: [4], knows: [1, 3]}
  - {name: R5, wants: [5], knows: [2]}
  - {name: R6, wants: [6], knows: [1]}
code: [x1+x6, x2+x5, x3+x4]
objective: min-distance
