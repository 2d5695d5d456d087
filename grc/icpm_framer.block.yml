id: icpm_framer
label: Framer
category: '[Index-Coded Modulation]/Link'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: stbc
  label: Space-time code
  dtype: string
  default: none
  options: [none, alamouti, ostbc3, ostbc4, ostbc5, ostbc6, ostbc7, ostbc8]
- id: fec
  label: Channel code
  dtype: string
  default: none
  options: [none, ldpc, ldpc-irregular, nr-ldpc]
  hide: ${ 'part' if fec == 'none' else 'none' }
- id: code_rate
  label: Code rate
  dtype: raw
  default: None
  hide: ${ 'none' if fec == 'nr-ldpc' else 'all' }
- id: waveform
  label: Waveform
  dtype: string
  default: single-carrier
  options: [single-carrier, ofdm]
- id: fft_size
  label: FFT size
  dtype: raw
  default: None
  hide: ${ 'part' if waveform == 'ofdm' else 'all' }
- id: guard
  label: Guard (symbol periods)
  dtype: raw
  default: None
  hide: ${ 'part' if waveform == 'ofdm' else 'all' }
- id: pilots
  label: Pilots
  dtype: string
  default: normal
  options: [normal, sparse, dense]
  hide: ${ 'all' if waveform == 'ofdm' else 'part' }
- id: sps
  label: Samples a symbol
  dtype: int
  default: 2
- id: level_db
  label: Level (dBFS)
  dtype: real
  default: -12
  hide: part
- id: frame_symbols
  label: Symbols a frame
  dtype: int
  default: 20000
  hide: part

inputs:
- label: symbols
  dtype: complex

outputs:
- label: tx
  dtype: complex
  multiplicity: ${ dict(none=1, alamouti=2).get(stbc) or int(stbc[-1]) }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }
- >-
  ${ 2 <= sps <= 64  # a symbol takes 2 to 64 samples }
- >-
  ${ -100 <= level_db <= 0  # the level is from -100 to 0 dB }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }
- >-
  ${ 1 <= frame_symbols <= 2**19  # a frame has 1 to 524,288 symbols }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_paths(scenario)
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.framer(${scenario}, frame_symbols=${frame_symbols}, stbc=${stbc}, fec=${input_code(fec)},
        code_rate=${ code_rate if fec() == 'nr-ldpc' else None },
        waveform=${waveform}, sps=${sps}, level_db=${level_db},
        fft_size=${ fft_size if waveform() == 'ofdm' else None },
        guard=${ guard if waveform() == 'ofdm' else None },
        pilots=${ None if waveform() == 'ofdm' else pilots })

documentation: |-
  Puts the symbols of a Mapper, or any of unit mean energy, into frames that tell their position in the stream. Out: a stream of samples for each antenna, ready for a radio.

  Space-time code: is applied here, so leave it out of a Transmitter in front.
  Channel code: the one that the messages went through. The Framer does not encode; it tells the code, and keeps each block within one frame.

  A Mapper's change of rotation starts a new frame, whose header tells the angle.

file_format: 1
