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
  options: [ldpc, ldpc-irregular, nr-ldpc]
- id: code_rate
  label: Code rate
  dtype: raw
  default: None
  hide: ${ 'none' if fec.strip().lower() == 'nr-ldpc' else 'all' }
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

outputs:
- label: coded
  dtype: byte
  multiplicity: ${ port_counts[1] }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ fec.strip().lower() not in ('', 'none')  # give a built-in code or the path of an alist file }
- >-
  ${ fec.strip().lower() != 'nr-ldpc' or is_code_rate(code_rate, scenario)  # give a rate from 1/100 to 9/10, or {message: rate} for messages of the scenario }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_scenario(scenario, 'all', 'all')
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.ldpc_encoder(${scenario}, ${input_code(fec)},
        code_rate=${ code_rate if fec().strip().lower() == 'nr-ldpc' else None })

documentation: |-
  Encodes and interleaves each message alone, ahead of the Index Encoder. In: one information bit a byte for each message. Out: one message symbol a byte.

  Channel code: ldpc is a (3,6)-regular (4000, 2000) code, and ldpc-irregular one of the same size that needs less SNR. nr-ldpc is 5G NR's, with a rate for each message. Or type the path of an alist file.
  Code rate: with nr-ldpc, a number such as 2/3, or {1: 9/10, 0: 1/2} for message 1 and all others. None is 1/2. Give every block the same.

  A stream that ends inside a block is padded with zeros and tagged, so that the decoder takes them off again.

file_format: 1
