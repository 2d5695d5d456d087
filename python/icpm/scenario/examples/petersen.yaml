description: Each receiver knows its neighbours in the Petersen graph
messages: 10
receivers:
  - {name: R1, wants: [1], knows: [2, 5, 6]}
  - {name: R2, wants: [2], knows: [1, 3, 7]}
  - {name: R3, wants: [3], knows: [2, 4, 8]}
  - {name: R4, wants: [4], knows: [3, 5, 9]}
  - {name: R5, wants: [5], knows: [1, 4, 10]}
  - {name: R6, wants: [6], knows: [1, 8, 9]}
  - {name: R7, wants: [7], knows: [2, 9, 10]}
  - {name: R8, wants: [8], knows: [3, 6, 10]}
  - {name: R9, wants: [9], knows: [4, 6, 7]}
  - {name: R10, wants: [10], knows: [5, 7, 8]}
