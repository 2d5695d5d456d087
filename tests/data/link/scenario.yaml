messages: 2
receivers:
  - {name: R1, wants: [1], knows: [2]}
  - {name: R2, wants: [2], knows: []}
code: [x1+x2, x2]
mapping: [0, 1, 3, 2]
rotation: 10
