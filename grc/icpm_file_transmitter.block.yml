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
  options: [none, ldpc, ldpc-irregular]
- id: sps
  label: Samples a symbol
  dtype: int
  default: 2
- id: repeat
  label: Passes
  dtype: int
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
  ${ sorted(files) == list(range(1, scenario.problem.messages + 1))  # give {1: path, ...} with a file for every message }
- >-
  ${ repeat >= 0  # give the number of passes, or 0 for no end }
- >-
  ${ -100 <= level_db <= 0  # the level is from -100 to 0 dB }
- >-
  ${ fec.lower() in ('none', 'ldpc', 'ldpc-irregular') or __import__('os').path.isfile(fec)  # the channel code is one of these, or an alist file }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.file_transmitter(${scenario}, ${files}, stbc=${stbc}, fec=${fec}, sps=${sps},
        repeat=${repeat}, level_db=${level_db}, padding=${padding})

documentation: |-
  Broadcasts one file for each message as frames of root-raised-cosine pulses. Out: a stream of samples for each antenna, ready for a radio.

  Files: a dictionary from message number to path. Files may differ in length, and may be empty.
  Passes: how often all is sent; 0 is without end. Later passes fill in what a receiver missed.
  Level: the mean power, summed over the antennas. A level at which a peak could pass 1 is refused.
  Padding: silence at either end, in which a radio can settle and drain.

  Receivers need the same scenario, space-time code, channel code and samples a symbol.

file_format: 1
