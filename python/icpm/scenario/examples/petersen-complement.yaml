description: Each receiver knows all but its neighbours in the Petersen graph
messages: 10
receivers:
  - {name: R1, wants: [1], knows: [3, 4, 7, 8, 9, 10]}
  - {name: R2, wants: [2], knows: [4, 5, 6, 8, 9, 10]}
  - {name: R3, wants: [3], knows: [1, 5, 6, 7, 9, 10]}
  - {name: R4, wants: [4], knows: [1, 2, 6, 7, 8, 10]}
  - {name: R5, wants: [5], knows: [2, 3, 6, 7, 8, 9]}
  - {name: R6, wants: [6], knows: [2, 3, 4, 5, 7, 10]}
  - {name: R7, wants: [7], knows: [1, 3, 4, 5, 6, 8]}
  - {name: R8, wants: [8], knows: [1, 2, 4, 5, 7, 9]}
  - {name: R9, wants: [9], knows: [1, 2, 3, 5, 8, 10]}
  - {name: R10, wants: [10], knows: [1, 2, 3, 4, 6, 9]}
