description: Mahesh and Rajan, Example 1, 16-PSK
messages: 7
receivers:
  - {name: R1, wants: [1], knows: [2, 3, 4, 5, 6, 7]}
  - {name: R2, wants: [2], knows: [1, 3, 4, 5, 7]}
  - {name: R3, wants: [3], knows: [1, 4, 6, 7]}
  - {name: R4, wants: [4], knows: [2, 5, 6]}
  - {name: R5, wants: [5], knows: [1, 2]}
  - {name: R6, wants: [6], knows: [3]}
  - {name: R7, wants: [7], knows: []}
code: [x1+x2+x5, x3+x6, x4, x7]
objective: min-distance
