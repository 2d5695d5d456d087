id: icpm_message_source
label: Message Source
category: '[Index-Coded Modulation]'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: count
  label: Items (0 is endless)
  dtype: int
  default: 0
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
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part
# Kept by follow_scenario, so that no wire is lost while the scenario cannot be read.
- id: port_counts
  label: Port counts
  dtype: raw
  default: (1, 1)
  hide: all

outputs:
- label: x
  dtype: byte
  multiplicity: ${ port_counts[1] }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ count >= 0  # give the length of each stream, or 0 for no end }
- >-
  ${ seed >= 0  # a seed is not negative }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }
- >-
  ${ fec.strip().lower() != 'nr-ldpc' or is_code_rate(code_rate, scenario)  # give a rate from 1/100 to 9/10, or {message: rate} for messages of the scenario }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_scenario(scenario, outputs='all')
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.message_source(${scenario}, count=${count}, seed=${seed}, fec=${input_code(fec)},
        code_rate=${ code_rate if fec().strip().lower() == 'nr-ldpc' else None })

documentation: |-
  Independent, uniformly random messages: one output for each, one symbol a byte. The same seed gives the same streams. Connect every output to the Transmitter, and each also to the receivers that know it and the counters that check it.

  Channel code: the Transmitter's. With one, the streams are information bits.
  Code rate: with nr-ldpc, a number such as 2/3, or {1: 9/10, 0: 1/2} for message 1 and all others. None is 1/2. Give every block the same.

file_format: 1
