id: icpm_sample_sink
label: Sample Sink
category: '[Index-Coded Modulation]/Link'
flags: [python, throttle]

parameters:
- id: where
  label: To
  dtype: string
  default: zmq:5555
- id: antennas
  label: Antennas
  dtype: int
  default: 1
  hide: part
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: 1e6
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 0
  hide: ${ 'none' if where.startswith(('soapy', 'uhd')) else 'part' }
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if where.startswith(('soapy', 'uhd')) else 'part' }
- id: antenna
  label: Connector
  dtype: string
  default: ''
  hide: part
- id: channels
  label: Channels
  dtype: int_vector
  default: '[]'
  hide: part
- id: clock_source
  label: Clock source
  dtype: string
  default: ''
  hide: part
- id: lo_offset
  label: LO offset (Hz)
  dtype: real
  default: 0
  hide: part
- id: subscribers
  label: Wait for subscribers
  dtype: int
  default: 0
  hide: part

inputs:
- label: tx
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- >-
  ${ where.startswith(('sigmf:', 'zmq:', 'soapy:', 'uhd:'))  # give sigmf:PATH, zmq:ADDRESS, soapy:ARGS or uhd:ARGS }
- >-
  ${ 1 <= antennas <= 8  # there are 1 to 8 antennas }
- >-
  ${ len(channels) in (0, antennas)  # list a channel for each antenna, or none }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.sample_sink(${where}, ${antennas}, subscribers=${subscribers}, sample_rate=${sample_rate},
        frequency=${frequency} or None, gain=${gain}, antenna=${antenna}, channels=${channels},
        clock_source=${clock_source}, lo_offset=${lo_offset})

documentation: |-
  Sends a stream for each antenna to a recording, to other processes or to a radio.

  sigmf:PATH writes a SigMF recording, which appears when the flowgraph stops.
  zmq:PORT or zmq:tcp://HOST:PORT publishes at the sample rate, on loopback unless a host is given. It needs no Throttle.
  soapy:driver=NAME and uhd:ARGS open a radio, with one channel for each antenna.

  A radio is not opened until it is given a frequency. With a gain of None it transmits at its lowest. A frequency, rate or gain that it cannot do is refused.

file_format: 1
