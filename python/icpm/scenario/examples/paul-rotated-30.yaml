description: Paul and Rajan, 8-PSK with alternate points turned by 30 degrees
messages: 7
receivers:
  - {name: R1, wants: [1], knows: [2, 3, 4, 5, 6]}
  - {name: R2, wants: [2], knows: [1, 3, 4, 7]}
  - {name: R3, wants: [3], knows: [1, 2, 4]}
  - {name: R4, wants: [4], knows: [1, 2, 3]}
  - {name: R5, wants: [5], knows: [4, 6]}
  - {name: R6, wants: [6], knows: [5]}
  - {name: R7, wants: [7], knows: []}
code: [x1+x2+x3+x4, x5+x6, x7]
mapping: [0, 1, 3, 2, 5, 4, 6, 7]
rotation: 30
