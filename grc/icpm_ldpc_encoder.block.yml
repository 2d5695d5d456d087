id: icpm_ldpc_encoder
label: LDPC Encoder
category: '[Index-Coded Modulation]/Parts'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: fec
  label: Channel code
  dtype: string
  default: ldpc
  options: [ldpc, ldpc-irregular]

inputs:
- label: x
  dtype: byte
  multiplicity: ${ scenario.problem.messages }

outputs:
- label: coded
  dtype: byte
  multiplicity: ${ scenario.problem.messages }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ fec.strip().lower() not in ('', 'none')  # give a built-in code or the path of an alist file }

templates:
  imports: |-
    % if hasattr(scenario(), 'problem'):
    <% from icpm.blocks.companion import name_ports; name_ports(scenario, 'all', 'all') %>\
    % endif
    from gnuradio import icpm
  make: |-
    icpm.ldpc_encoder(${scenario}, ${fec})

documentation: |-
  Encodes and interleaves each message alone, ahead of the Index Encoder. In: one information bit a byte for each message. Out: one message symbol a byte.

  Channel code: ldpc is a (3,6)-regular (4000, 2000) code, and ldpc-irregular one of the same size that needs less SNR. Or type the path of an alist file.

  A stream that ends inside a block is padded with zeros and tagged, so that the decoder takes them off again.

file_format: 1
