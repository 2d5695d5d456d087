id: icpm_file_transmitter
label: File Transmitter
category: '[Index-Coded Modulation]/Link'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: files
  label: Files
  dtype: raw
  default: "{m: f'x{m}.bin' for m in (1, 2, 3, 4, 5)}"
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
- id: sps
  label: Samples a symbol
  dtype: int
  default: 2
- id: repeat
  label: Passes
  dtype: real
  default: 0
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
- id: waveform
  label: Waveform
  dtype: string
  default: default
  options: [default, single-carrier, ofdm]
- id: code_rate
  label: Code rate
  dtype: raw
  default: None
  hide: ${ 'none' if fec == 'nr-ldpc' else 'all' }
- id: repair
  label: Repair
  dtype: string
  default: default
  options: [default, carousel, fountain]
  hide: ${ 'part' if repair == 'default' else 'none' }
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
  default: default
  options: [default, normal, sparse, dense]
  hide: ${ 'all' if waveform == 'ofdm' else 'part' }
- id: folder
  label: Folder
  dtype: string
  default: ''
  hide: ${ 'none' if folder else 'part' }

outputs:
- label: tx
  dtype: complex
  multiplicity: ${ dict(none=1, alamouti=2).get(stbc) or int(stbc[-1]) }

asserts:
- >-
  ${ isinstance(scenario, (icpm.Scenario, icpm.Plan))  # give the ID of a Scenario block that has no errors }
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }
- >-
  ${ 2 <= sps <= 64  # a symbol takes 2 to 64 samples }
- >-
  ${ isinstance(scenario, icpm.Plan) and scenario.files or sorted(files) == list(range(1, scenario.problem.messages + 1))  # give {1: path, ...} with a file for every message }
- >-
  ${ isinstance(scenario, icpm.Plan) or not folder  # a folder goes with a plan }
- >-
  ${ not isinstance(scenario, icpm.Plan) or stbc == scenario.link.channel.stbc  # choose the space-time code that the plan was made for }
- >-
  ${ repeat >= 0  # give the number of passes, or 0 for no end }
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
    icpm.file_transmitter(${scenario}, ${input_code(files)}, stbc=${stbc}, fec=${input_code(fec)}, sps=${sps},
        repeat=${repeat}, level_db=${level_db}, padding=${padding},
        waveform=${ None if waveform() == 'default' else waveform },
        code_rate=${ code_rate if fec() == 'nr-ldpc' else None },
        repair=${ None if repair() == 'default' else repair },
        fft_size=${ fft_size if waveform() == 'ofdm' else None },
        guard=${ guard if waveform() == 'ofdm' else None },
        pilots=${ None if pilots() == 'default' or waveform() == 'ofdm' else pilots },
        folder=${ input_code(folder) if folder() else None })

documentation: |-
  Broadcasts one file for each message. Out: a stream of samples for each antenna, ready for a radio.

  Files: a dictionary from message number to path. Files may differ in length, and may be empty.
  Passes: how often all is sent; 0 is without end. Later passes fill in what a receiver missed. With a fountain it may be a fraction, such as 1.2.
  Level: the mean power, summed over the antennas. A level at which a peak could pass 1 is refused.
  Padding: silence at either end, in which a radio can settle and drain.
  Waveform: single-carrier for cables and line of sight, ofdm for channels with echoes.
  Code rate: for nr-ldpc, one rate such as 2/3, or a dictionary from message number to rate. None is 1/2.
  Repair: a carousel repeats its pieces; a fountain sends fresh ones, of which any will do.
  FFT size, Guard: for OFDM. None takes the defaults.
  Folder: with a plan as the Scenario, where its files are by name; empty is where they were when it was made. Set Files to {} then. A plan brings its own channel codes and waveform.

  With nr-ldpc, or with any choice of waveform, repair or pilots, frames are of format 2, and tell receivers these settings. Otherwise they are of format 1, and receivers need the same space-time code and channel code.

file_format: 1
