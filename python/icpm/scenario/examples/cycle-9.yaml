description: Each receiver knows its neighbours on a cycle of 9
messages: 9
receivers:
  - {name: R1, wants: [1], knows: [2, 9]}
  - {name: R2, wants: [2], knows: [1, 3]}
  - {name: R3, wants: [3], knows: [2, 4]}
  - {name: R4, wants: [4], knows: [3, 5]}
  - {name: R5, wants: [5], knows: [4, 6]}
  - {name: R6, wants: [6], knows: [5, 7]}
  - {name: R7, wants: [7], knows: [6, 8]}
  - {name: R8, wants: [8], knows: [7, 9]}
  - {name: R9, wants: [9], knows: [1, 8]}
