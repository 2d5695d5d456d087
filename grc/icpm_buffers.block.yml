id: icpm_buffers
label: Buffer Size
category: '[Index-Coded Modulation]'
flags: [python, not_dsp, disable_bypass]

parameters:
- id: items
  label: Items
  dtype: int
  default: 4096

asserts:
- >-
  ${ 2 <= items <= 2**24  # a buffer holds from 2 to 16777216 items }

value: ${ items }

templates:
  imports: from gnuradio import icpm
  var_make: |-
    self.${id} = ${id} = ${items}
    icpm.set_buffer_items(${items})

documentation: |-
  Sets the buffers around all of this module's blocks in the flowgraph. Without this block they hold 196608 items, for speed. Where a throttle or a radio at a low rate lets them fill, that is seconds of delay; 4096 items suits 100,000 symbols a second.

file_format: 1
