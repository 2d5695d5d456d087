description: The best circulant code for five messages over Z_64, which corrects Table I
messages: 5
receivers:
  - {name: R1, wants: [5], knows: [1, 2, 3, 4]}
  - {name: R2, wants: [3, 4, 5], knows: [1, 2]}
  - {name: R3, wants: [1, 2, 3, 4, 5], knows: []}
ring: 64
generators: [1, 10, -4, -24, -28]   # the first row stands for its circulant matrix
