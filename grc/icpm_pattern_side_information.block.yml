id: icpm_pattern_side_information
label: Test Pattern Side Information
category: '[Index-Coded Modulation]/Link'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: messages
  label: Messages (None is all)
  dtype: raw
  default: None
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part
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
# Kept by follow_scenario, so that no wire is lost while the scenario cannot be read.
- id: port_counts
  label: Port counts
  dtype: raw
  default: (0, 1)
  hide: all

inputs:
- label: symbols
  dtype: complex

outputs:
- label: x
  dtype: byte
  multiplicity: ${ port_counts[1] if messages is None else len(messages) }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ messages is None or set() < set(messages) <= set(range(1, scenario.problem.messages + 1))  # give a list of message numbers, or None for all }
- >-
  ${ seed >= 0  # a seed is not negative }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        if messages() is None:
            companion.follow_scenario(scenario, outputs='all')
        else:
            companion.name_outputs(scenario, messages())
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.pattern_side_information(${scenario}, ${messages}, seed=${seed}, fec=${input_code(fec)},
        code_rate=${ code_rate if fec() == 'nr-ldpc' else None })

documentation: |-
  What a Message Source or a test pattern sent in each of the symbols that arrive from a Frame Receiver. It follows the position tags, so it keeps step through a late start and lost frames. Feed a decoder the messages that its receiver knows, and an Error Counter the one that it wants.

  Messages: a list with the number of the message at each output.
  Seed: the Message Source's. A test pattern tells its own.
  Channel code: the transmitter's. With one, the streams are information bits.

file_format: 1
