description: Sudhakaran and Rajan, Example 2.2, 16-PSK
messages: 6
receivers:
  - {name: R1, wants: [1], knows: [2, 3, 4, 5, 6]}
  - {name: R2, wants: [2], knows: [1, 3, 4, 5]}
  - {name: R3, wants: [3], knows: [2, 4, 6]}
  - {name: R4, wants: [4], knows: [1, 6]}
  - {name: R5, wants: [5], knows: [3]}
  - {name: R6, wants: [6], knows: []}
code: [x1+x4, x2+x3, x5, x6]
