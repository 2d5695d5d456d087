id: icpm_throttle
label: Stream Throttle
category: '[Index-Coded Modulation]'
flags: [python, throttle]

parameters:
- id: rate
  label: Items a second
  dtype: real
  default: 200e3

inputs:
- label: in
  dtype: complex

outputs:
- label: out
  dtype: complex

asserts:
- >-
  ${ rate > 0  # give the complex symbols or samples to pass in a second }

templates:
  imports: from gnuradio import blocks
  make: blocks.throttle(gr.sizeof_gr_complex, ${rate}, True)
  callbacks:
  - set_sample_rate(${rate})

documentation: |-
  Paces a complex stream where no radio does, so that a live window leaves the processor some time.

  It is GNU Radio's own throttle. Companion's block for that was replaced in the course of 3.10, so a flowgraph with the old one warns on new systems, and one with the new one does not open on old systems. This one suits them all.

file_format: 1
