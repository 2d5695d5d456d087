id: icpm_transmitter
label: Transmitter
category: '[Index-Coded Modulation]'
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
  hide: ${ 'none' if fec.strip().lower() == 'nr-ldpc' else 'all' }
- id: rotation
  label: Rotation (degrees)
  dtype: raw
  default: None
  hide: ${ 'part' if rotation is None else 'none' }
# Kept by follow_scenario, so that no wire is lost while the scenario cannot be read.
- id: port_counts
  label: Port counts
  dtype: raw
  default: (1, 1)
  hide: all

inputs:
- label: x
  dtype: byte
  multiplicity: ${ port_counts[0] }
- domain: message
  id: rotation
  optional: true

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
  ${ rotation is None or 0 <= rotation < 360 / min([c.label_count for c in scenario.codes] or [2])  # the angle runs from 0 up to 360/M degrees }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }
- >-
  ${ fec.strip().lower() != 'nr-ldpc' or is_code_rate(code_rate, scenario)  # give a rate from 1/100 to 9/10, or {message: rate} for messages of the scenario }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_scenario(scenario, inputs='all')
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.transmitter(${scenario}, stbc=${stbc}, rotation=${rotation}, fec=${input_code(fec)},
        code_rate=${ code_rate if fec().strip().lower() == 'nr-ldpc' else None })
  callbacks:
  - set_rotation(${rotation})

documentation: |-
  Index encoder, mapper and space-time encoder in one block. In: one symbol a byte for each message. Out: one stream for each antenna, with a mean energy of 1 a slot in all.

  Channel code: none, a built-in code or an alist file. With a code, the inputs are information bits.
  Code rate: with nr-ldpc, a number such as 2/3, or {1: 9/10, 0: 1/2} for message 1 and all others. None is 1/2. Give every block the same.
  Rotation: None keeps the scenario's angle. A number, from 0 up to 360/M degrees, turns the even PSK points and keeps the mapping. It can change while running, also by a message; receivers follow on the very symbol.

file_format: 1
