id: icpm_receiver
label: Receiver
category: '[Index-Coded Modulation]'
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
- id: stbc
  label: Space-time code
  dtype: string
  default: none
  options: [none, alamouti, ostbc3, ostbc4, ostbc5, ostbc6, ostbc7, ostbc8]
- id: rx_antennas
  label: Receive antennas
  dtype: int
  default: 1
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
- id: output
  label: Output
  dtype: enum
  default: messages
  options: [messages, llrs]
  option_labels: [Messages, LLRs]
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
- id: symbols_out
  label: Symbol output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
# Kept by follow_scenario, so that no wire is lost while the scenario cannot be read.
- id: port_counts
  label: Port counts
  dtype: raw
  default: (1, 1)
  hide: all

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ rx_antennas }
- label: gains
  dtype: complex
  vlen: ${ rx_antennas * (dict(none=1, alamouti=2).get(stbc) or int(stbc[-1])) }
- label: known
  dtype: byte
  multiplicity: ${ port_counts[0] }
  hide: ${ not port_counts[0] }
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
- label: symbols
  dtype: complex
  hide: ${ not symbols_out }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ scenario.problem.receiver(receiver)  # give the name of one of the scenario's receivers }
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }
- >-
  ${ 1 <= rx_antennas <= 8  # a receiver has 1 to 8 antennas }
- >-
  ${ snr_db is None or -100 <= snr_db <= 200  # Es/N0 is from -100 to 200 dB, or None }
- >-
  ${ rotation is None or 0 <= rotation < 360 / min([c.label_count for c in scenario.codes] or [2])  # the angle runs from 0 up to 360/M degrees }
- >-
  ${ rule.rstrip('-123') in ('ml', 'min-distance', 'hard', 'majority', 'psid')  # choose a rule from the list }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }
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
    icpm.receiver(${scenario}, ${receiver}, stbc=${stbc}, rx_antennas=${rx_antennas},
        output='${output}', rule=${rule}, snr_db=${snr_db}, rotation=${rotation},
        symbols_out=${symbols_out}, fec=${input_code(fec)},
        code_rate=${ code_rate if fec().strip().lower() == 'nr-ldpc' else None })
  callbacks:
  - set_snr_db(${snr_db})
  - set_rotation(${rotation})

documentation: |-
  Combiner and side-information decoder in one block. In: the Channel's antennas and gains, then the messages that this receiver knows. Out: the messages that it wants, as bytes or as LLRs (positive means 1).

  Receiver: a name from the scenario, or a place in its priority order.
  Rule: ml sums the likelihoods over each half of the effective set; min-distance takes the nearest point.
  Es/N0, Rotation: None follows the tags of the Channel and the Transmitter. A number, also by message, overrules them.
  Symbol output: the equalised symbols, for a constellation sink.
  Code rate: with nr-ldpc, a number such as 2/3, or {1: 9/10, 0: 1/2} for message 1 and all others. None is 1/2. Give every block the same.

file_format: 1
