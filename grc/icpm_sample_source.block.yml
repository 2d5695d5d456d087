id: icpm_sample_source
label: Sample Source
category: '[Index-Coded Modulation]/Link'
flags: [python, throttle]

parameters:
- id: where
  label: From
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

outputs:
- label: rx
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
    icpm.sample_source(${where}, ${antennas}, sample_rate=${sample_rate},
        frequency=${frequency} or None, gain=${gain}, antenna=${antenna}, channels=${channels},
        clock_source=${clock_source}, lo_offset=${lo_offset})

documentation: |-
  Takes a stream for each antenna from a recording, from another process or from a radio.

  sigmf:PATH reads a SigMF recording of any complex type, or a raw cf32 file.
  zmq:PORT or zmq:tcp://HOST:PORT subscribes to a Sample Sink, or to a stock ZMQ PUB Sink that passes no tags. Malformed messages are dropped.
  soapy:driver=NAME and uhd:ARGS open a radio, with one channel for each antenna.

  A radio needs a frequency. With a gain of None the driver chooses.

file_format: 1
