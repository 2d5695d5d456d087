id: icpm_index_encoder
label: Index Encoder
category: '[Index-Coded Modulation]/Parts'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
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
- label: label
  dtype: int

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }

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
  make: |-
    icpm.index_encoder(${scenario})

documentation: |-
  The linear index code, y = xL. In: one symbol a byte for each message. Out: one label a codeword, with y1 as its most significant bit. For a code longer than 32 bits, use the Transmitter.

file_format: 1
