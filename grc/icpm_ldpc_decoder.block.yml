id: icpm_ldpc_decoder
label: LDPC Side-Information Decoder
category: '[Index-Coded Modulation]/Parts'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: receiver
  label: Receiver
  dtype: string
  default: R1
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
- id: output
  label: Output
  dtype: enum
  default: messages
  options: [messages, llrs]
  option_labels: [Bits, LLRs]
  hide: part
- id: rule
  label: Rule
  dtype: string
  default: ml
  options: [ml, min-distance, hard, majority, psid]
  hide: ${ 'part' if rule == 'ml' else 'none' }
- id: snr_db
  label: Es/N0 (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if snr_db is None else 'none' }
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
- label: symbols
  dtype: complex
# A hidden port keeps its number, so without an SNR input this one carries a known message.
- label: SNR
  dtype: ${ 'float' if snr_db is None else 'byte' }
  hide: ${ port_counts[0] + (snr_db is None) < 1 }
- label: known
  dtype: byte
  multiplicity: ${ port_counts[0] + (snr_db is None) - 1 }
  hide: ${ port_counts[0] + (snr_db is None) < 2 }
- domain: message
  id: snr
  optional: true
- domain: message
  id: rotation
  optional: true

outputs:
- label: wanted
  dtype: ${ 'float' if output == 'llrs' else 'byte' }
  multiplicity: ${ port_counts[1] }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ scenario.problem.receiver(receiver)  # give the name of one of the scenario's receivers }
- >-
  ${ snr_db is None or -100 <= snr_db <= 200  # Es/N0 is from -100 to 200 dB, or None }
- >-
  ${ rotation is None or 0 <= rotation < 360 / min([c.label_count for c in scenario.codes] or [2])  # the angle runs from 0 up to 360/M degrees }
- >-
  ${ fec.strip().lower() not in ('', 'none')  # give a built-in code or the path of an alist file }
- >-
  ${ rule.rstrip('-123') in ('ml', 'min-distance', 'hard', 'majority', 'psid')  # choose a rule from the list }
- >-
  ${ fec.strip().lower() != 'nr-ldpc' or is_code_rate(code_rate, scenario)  # give a rate from 1/100 to 9/10, or {message: rate} for messages of the scenario }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_scenario(scenario, 'knows', 'wants')
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.ldpc_decoder(${scenario}, ${receiver}, ${input_code(fec)}, output='${output}', rule=${rule},
        snr_db=${snr_db}, rotation=${rotation},
        code_rate=${ code_rate if fec().strip().lower() == 'nr-ldpc' else None })
  callbacks:
  - set_snr_db(${snr_db})
  - set_rotation(${rotation})

documentation: |-
  Takes the place of the Side-Information Decoder where the messages went through the LDPC Encoder. In: equalised symbols, the linear SNR of each, and the information bits that this receiver knows. Out: the information bits that it wants, as bytes or as LLRs (positive means 1).

  It encodes the known messages again, and iterates between the demapper and an LDPC decoder for each message. The first symbol must be the first of a block.

  Channel code: the encoder's.
  Code rate: with nr-ldpc, a number such as 2/3, or {1: 9/10, 0: 1/2} for message 1 and all others. None is 1/2. Give every block the same.
  Es/N0: a number takes the place of the SNR stream, and can change while running.
  Rotation: None follows the Mapper's tags. A number, also by message, overrules them.

file_format: 1
