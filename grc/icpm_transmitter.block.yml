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
  options: [none, ldpc, ldpc-irregular]
  hide: ${ 'part' if fec == 'none' else 'none' }
- id: rotation
  label: Rotation (degrees)
  dtype: raw
  default: None
  hide: ${ 'part' if rotation is None else 'none' }

inputs:
- label: x
  dtype: byte
  multiplicity: ${ scenario.problem.messages }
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
  ${ fec.lower() in ('none', 'ldpc', 'ldpc-irregular') or __import__('os').path.isfile(fec)  # the channel code is one of these, or an alist file }

templates:
  imports: |-
    % if hasattr(scenario(), 'problem'):
    <% from icpm.blocks.companion import name_ports; name_ports(scenario, inputs='all') %>\
    % endif
    from gnuradio import icpm
  make: |-
    icpm.transmitter(${scenario}, stbc=${stbc}, rotation=${rotation}, fec=${fec})
  callbacks:
  - set_rotation(${rotation})

documentation: |-
  Index encoder, mapper and space-time encoder in one block. In: one symbol a byte for each message. Out: one stream for each antenna, with a mean energy of 1 a slot in all.

  Channel code: none, ldpc or an alist file. With a code, the inputs are information bits.
  Rotation: None keeps the scenario's angle. A number, from 0 up to 360/M degrees, turns the even PSK points and keeps the mapping. It can change while running, also by a message; receivers follow on the very symbol.

file_format: 1
