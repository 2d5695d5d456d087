description: Sudhakaran and Rajan, Example 3.1, 16-PSK
messages: 5
receivers:
  - {name: R1, wants: [1], knows: [2, 3, 4, 5]}
  - {name: R2, wants: [2], knows: [1, 4, 5]}
  - {name: R3, wants: [3], knows: [1, 4]}
  - {name: R4, wants: [4], knows: [2]}
  - {name: R5, wants: [5], knows: []}
code: [x1+x2, x3, x4, x5]
