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

outputs:
- label: rx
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
    icpm.sample_source(${where}, ${antennas}, sample_rate=${sample_rate} or None,
        frequency=${frequency} or None, gain=${gain}, antenna=${antenna}, channels=${channels},
        clock_source=${clock_source}, lo_offset=${lo_offset}, symbol_rate=${symbol_rate} or None,
        sps=${sps}, offset=${offset} or None, datatype=${datatype}, bandwidth=${bandwidth} or None)

documentation: |-
  Takes a stream for each antenna from a recording, from another process or from a radio.

  sigmf:PATH or file:PATH reads a SigMF recording or archive, an I/Q WAV file, raw samples or a FIFO, and file:- standard input. An empty Sample type is taken from the header or suffix; others are SigMF's, such as cu8 or ci16_le.
  zmq:PORT or zmq:tcp://HOST:PORT subscribes to a Sample Sink, or to a stock ZMQ PUB Sink. Malformed messages are dropped.
  soapy:driver=NAME and uhd:ARGS open a radio, with one channel for each antenna.

  Given a Symbol rate, the output is resampled to that times Samples a symbol. Set the Sample rate to 0 then, to have the recording's own or one that suits the radio. With a Symbol rate of 0, the output is at the Sample rate. Offset is how far above the centre the signal sits.

  A radio needs a frequency. With a gain of None the driver chooses, and a Bandwidth of 0 suits the signal.

file_format: 1
