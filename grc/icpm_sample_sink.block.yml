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
- id: symbol_rate
  label: Symbol rate (Hz)
  dtype: real
  default: 0
  hide: ${ 'none' if symbol_rate else 'part' }
- id: sps
  label: Samples a symbol
  dtype: int
  default: 2
  hide: part
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 0
  hide: ${ 'none' if where.startswith(('soapy', 'uhd')) else 'part' }
- id: offset
  label: Offset (Hz)
  dtype: real
  default: 0
  hide: ${ 'none' if offset else 'part' }
- id: datatype
  label: Sample type
  dtype: string
  default: ''
  hide: ${ 'none' if datatype else 'part' }
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if where.startswith(('soapy', 'uhd')) else 'part' }
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 0
  hide: part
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
  ${ where.startswith(('sigmf:', 'file:', 'zmq:', 'soapy:', 'uhd:'))  # give sigmf:PATH, file:PATH, zmq:ADDRESS, soapy:ARGS or uhd:ARGS }
- >-
  ${ 1 <= antennas <= 8  # there are 1 to 8 antennas }
- >-
  ${ len(channels) in (0, antennas)  # list a channel for each antenna, or none }
- >-
  ${ 2 <= sps <= 64  # there are 2 to 64 samples a symbol }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.sample_sink(${where}, ${antennas}, subscribers=${subscribers}, sample_rate=${sample_rate} or None,
        frequency=${frequency} or None, gain=${gain}, antenna=${antenna}, channels=${channels},
        clock_source=${clock_source}, lo_offset=${lo_offset}, symbol_rate=${symbol_rate} or None,
        sps=${sps}, offset=${offset} or None, datatype=${datatype}, bandwidth=${bandwidth} or None)

documentation: |-
  Sends a stream for each antenna to a recording, to other processes or to a radio.

  sigmf:PATH writes a SigMF recording, and file:PATH raw samples, a .wav or a .sigmf archive. Each appears when the flowgraph stops. file:PATH may also be a FIFO, and file:- is standard output. An empty Sample type is taken from the suffix; others are SigMF's, such as ci8 or ci16_le.
  zmq:PORT or zmq:tcp://HOST:PORT publishes at the sample rate, on loopback unless a host is given. It needs no Throttle.
  soapy:driver=NAME and uhd:ARGS open a radio, with one channel for each antenna. A flowgraph that runs to completion ends once the last sample has been transmitted.

  Given a Symbol rate, the input is at that times Samples a symbol, and is resampled to the Sample rate; 0 chooses one that suits the radio. With a Symbol rate of 0, the input is at the Sample rate. Offset puts the signal above the centre.

  A radio is not opened until it is given a frequency. With a gain of None it transmits at its lowest, and a Bandwidth of 0 suits the signal. A frequency or gain that it cannot do is refused.

file_format: 1
