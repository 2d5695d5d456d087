id: icpm_scenario
label: Scenario
category: '[Index-Coded Modulation]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: source
  label: From
  dtype: enum
  default: example
  options: [example, file, text, plan]
  option_labels: [Example, File, Typed here, Plan file]
  hide: part
- id: example
  label: Example
  dtype: string
  default: sudhakaran-2.1
  options: [sudhakaran-2.1, sudhakaran-2.2, sudhakaran-3.1, mahesh-1, mahesh-2, paul, tartu-l1]
  hide: ${ 'none' if source == 'example' else 'all' }
- id: file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source in ('file', 'plan') else 'all' }
- id: text
  label: Text
  dtype: _multiline
  default: |-
    messages: 3
    receivers:
      - {name: R1, wants: [1], knows: [2, 3]}
      - {name: R2, wants: [2], knows: [1]}
      - {name: R3, wants: [3], knows: []}
  hide: ${ 'none' if source == 'text' else 'all' }

value: >-
  ${ icpm.load_plan(beside_flowgraph(file)) if source == 'plan' else icpm.load_scenario({'example': example, 'file': beside_flowgraph(file), 'text': text}[source]) }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_paths(file)
        check = companion.interpreter_check()
    except ImportError:
        check = ''
    %>\
    ${check}\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  var_make: |-
    <%
    try:
        from icpm.blocks.companion import input_code
    except ImportError:
        input_code = str
    %>\
    self.${id} = ${id} = ${ 'icpm.load_plan(' if source == 'plan' else 'icpm.load_scenario(' }${ dict(example=example, file=input_code(file), plan=input_code(file), text=repr(text()))[str(source)] })

documentation: |-
  Who wants and who knows which messages, and optionally the code, mapping and rotation. Give this block's ID as the Scenario of the other blocks; their ports follow it.

  Example: the name of a shipped scenario ("gr-icpm examples" lists them all).
  File: a YAML or JSON scenario, such as one written by "gr-icpm design -o". A relative path starts at the flowgraph's folder.
  Text: the same, typed here, or the short form (1|2,3),(2|1).
  Plan file: one written by "gr-icpm plan -o", for the File Transmitter and File Receiver alone.

  While the scenario cannot be read, the other blocks keep their ports and wires.

  Whatever the scenario leaves open is designed when the flowgraph starts, never in the editor, and is then cached.

file_format: 1
