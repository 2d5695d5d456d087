id: icpm_ostbc_encoder
label: OSTBC Encoder
category: '[Index-Coded Modulation]/Parts'
flags: [python]

parameters:
- id: stbc
  label: Space-time code
  dtype: string
  default: alamouti
  options: [none, alamouti, ostbc3, ostbc4, ostbc5, ostbc6, ostbc7, ostbc8]

inputs:
- label: symbols
  dtype: complex

outputs:
- label: tx
  dtype: complex
  multiplicity: ${ dict(none=1, alamouti=2).get(stbc) or int(stbc[-1]) }

asserts:
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.ostbc_encoder(${stbc})

documentation: |-
  An orthogonal space-time block code: Alamouti's (rate 1), or the design for 3 or 4 antennas (rate 3/4) or for 5 to 8 (rate 1/2). The mean energy is 1 a slot over all antennas. A stream that ends inside a block is padded, and the combiner takes the padding off.

file_format: 1
