id: icpm_file_side_information
label: File Side Information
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
  default: "{2: 'x2.bin', 3: 'x3.bin'}"
- id: repeat
  label: Repeat
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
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

inputs:
- label: symbols
  dtype: complex

outputs:
- label: x
  dtype: byte
  multiplicity: ${ len(files) }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ set() < set(files) <= set(range(1, scenario.problem.messages + 1))  # give {number: path} for some of the scenario's messages }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.name_outputs(scenario, files())
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.file_side_information(${scenario}, ${input_code(files)}, repeat=${repeat}, fec=${input_code(fec)},
        code_rate=${ code_rate if fec() == 'nr-ldpc' else None })

documentation: |-
  What files held in each of the symbols that arrive from a Frame Receiver. It follows the position tags, so it keeps step through a late start and lost frames. At the transmitter, send each file through a File Source and Unpack K Bits with K = 8.

  Files: a dictionary from message number to path. There is an output for each, in ascending order.
  Repeat: as on the File Source. Without it, zeros follow the end of a file.
  Channel code: the transmitter's. With one, the streams are information bits.

file_format: 1
