description: Each receiver knows its neighbours on a cycle of 15
messages: 15
receivers:
  - {name: R1, wants: [1], knows: [2, 15]}
  - {name: R2, wants: [2], knows: [1, 3]}
  - {name: R3, wants: [3], knows: [2, 4]}
  - {name: R4, wants: [4], knows: [3, 5]}
  - {name: R5, wants: [5], knows: [4, 6]}
  - {name: R6, wants: [6], knows: [5, 7]}
  - {name: R7, wants: [7], knows: [6, 8]}
  - {name: R8, wants: [8], knows: [7, 9]}
  - {name: R9, wants: [9], knows: [8, 10]}
  - {name: R10, wants: [10], knows: [9, 11]}
  - {name: R11, wants: [11], knows: [10, 12]}
  - {name: R12, wants: [12], knows: [11, 13]}
  - {name: R13, wants: [13], knows: [12, 14]}
  - {name: R14, wants: [14], knows: [13, 15]}
  - {name: R15, wants: [15], knows: [1, 14]}
