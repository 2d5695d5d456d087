description: Each receiver knows all but its neighbours on a cycle of 9
messages: 9
receivers:
  - {name: R1, wants: [1], knows: [3, 4, 5, 6, 7, 8]}
  - {name: R2, wants: [2], knows: [4, 5, 6, 7, 8, 9]}
  - {name: R3, wants: [3], knows: [1, 5, 6, 7, 8, 9]}
  - {name: R4, wants: [4], knows: [1, 2, 6, 7, 8, 9]}
  - {name: R5, wants: [5], knows: [1, 2, 3, 7, 8, 9]}
  - {name: R6, wants: [6], knows: [1, 2, 3, 4, 8, 9]}
  - {name: R7, wants: [7], knows: [1, 2, 3, 4, 5, 9]}
  - {name: R8, wants: [8], knows: [1, 2, 3, 4, 5, 6]}
  - {name: R9, wants: [9], knows: [2, 3, 4, 5, 6, 7]}
