id: icpm_ostbc_combiner
label: OSTBC Combiner
category: '[Index-Coded Modulation]/Parts'
flags: [python]

parameters:
- id: stbc
  label: Space-time code
  dtype: string
  default: alamouti
  options: [none, alamouti, ostbc3, ostbc4, ostbc5, ostbc6, ostbc7, ostbc8]
- id: rx_antennas
  label: Receive antennas
  dtype: int
  default: 1
- id: snr_db
  label: Es/N0 (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if snr_db is None else 'none' }

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ rx_antennas }
- label: gains
  dtype: complex
  vlen: ${ rx_antennas * (dict(none=1, alamouti=2).get(stbc) or int(stbc[-1])) }
- domain: message
  id: snr
  optional: true

outputs:
- label: symbols
  dtype: complex
- label: SNR
  dtype: float
  optional: true

asserts:
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }
- >-
  ${ 1 <= rx_antennas <= 8  # a receiver has 1 to 8 antennas }
- >-
  ${ snr_db is None or -100 <= snr_db <= 200  # Es/N0 is from -100 to 200 dB, or None }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.ostbc_combiner(${stbc}, rx_antennas=${rx_antennas}, snr_db=${snr_db})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  Maximal-ratio combining over all paths. Out: equalised symbols, and the linear SNR of each. The gains are one vector a slot, ordered [receive antenna][transmit antenna].

  Es/N0: None follows the Channel's tags. A number, also by message, overrules them.

file_format: 1
