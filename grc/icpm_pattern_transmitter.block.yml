id: icpm_pattern_transmitter
label: Test Pattern Transmitter
category: '[Index-Coded Modulation]/Link'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: others
  label: Takes turns with
  dtype: raw
  default: '[]'
  hide: ${ 'none' if others else 'part' }
- id: frames
  label: Frames (0 is endless)
  dtype: int
  default: 0
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part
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
- id: padding
  label: Padding (samples)
  dtype: int
  default: 0
  hide: part

outputs:
- label: tx
  dtype: complex
  multiplicity: ${ dict(none=1, alamouti=2).get(stbc) or int(stbc[-1]) }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ all(isinstance(each, icpm.Scenario) for each in others)  # give a list of the IDs of further Scenario blocks }
- >-
  ${ frames >= 0  # give the number of frames, or 0 for no end }
- >-
  ${ seed >= 0  # a seed is not negative }
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }
- >-
  ${ 2 <= sps <= 64  # a symbol takes 2 to 64 samples }
- >-
  ${ -100 <= level_db <= 0  # the level is from -100 to 0 dB }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }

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
    icpm.pattern_transmitter([${scenario}, *${others}], frames=${frames}, seed=${seed},
        padding=${padding}, stbc=${stbc}, fec=${input_code(fec)},
        code_rate=${ code_rate if fec() == 'nr-ldpc' else None },
        waveform=${waveform}, sps=${sps}, level_db=${level_db},
        fft_size=${ fft_size if waveform() == 'ofdm' else None },
        guard=${ guard if waveform() == 'ofdm' else None },
        pilots=${ None if waveform() == 'ofdm' else pilots })

documentation: |-
  Broadcasts seeded random messages, on which a Test Pattern Receiver or a Frame Receiver measures error rates. The frames tell the seed and all settings. Out: a stream of samples for each antenna, ready for a radio.

  Takes turns with: a list of further scenarios. They follow one another frame by frame, and so meet the same channel.
  Padding: silence at either end, in which a radio can settle.

file_format: 1
