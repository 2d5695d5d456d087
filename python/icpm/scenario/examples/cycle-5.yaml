description: Each receiver knows its neighbours on a cycle of 5
messages: 5
receivers:
  - {name: R1, wants: [1], knows: [2, 5]}
  - {name: R2, wants: [2], knows: [1, 3]}
  - {name: R3, wants: [3], knows: [2, 4]}
  - {name: R4, wants: [4], knows: [3, 5]}
  - {name: R5, wants: [5], knows: [1, 4]}
