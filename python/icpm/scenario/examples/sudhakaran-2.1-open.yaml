description: Sudhakaran and Rajan, Example 2.1, the problem alone
messages: 5
receivers:
  - {name: R1, wants: [1], knows: [2, 3]}
  - {name: R2, wants: [2], knows: [3, 4, 5]}
  - {name: R3, wants: [3], knows: [2, 4, 5]}
  - {name: R4, wants: [4], knows: [5]}
  - {name: R5, wants: [5], knows: [4]}
