id: icpm_index_encoder
label: Index Encoder
category: '[Index-Coded Modulation]/Parts'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0

inputs:
- label: x
  dtype: byte
  multiplicity: ${ scenario.problem.messages }

outputs:
- label: label
  dtype: int

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }

templates:
  imports: |-
    % if hasattr(scenario(), 'problem'):
    <% from icpm.blocks.companion import name_ports; name_ports(scenario, inputs='all') %>\
    % endif
    from gnuradio import icpm
  make: |-
    icpm.index_encoder(${scenario})

documentation: |-
  The linear index code, y = xL. In: one symbol a byte for each message. Out: one label a codeword, with y1 as its most significant bit. For a code longer than 32 bits, use the Transmitter.

file_format: 1
