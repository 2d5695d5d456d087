id: icpm_packet_receiver
label: Packet Receiver
category: '[Index-Coded Modulation]/Link'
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
  default: none
  options: [none, ldpc, ldpc-irregular, nr-ldpc]
  hide: part
- id: sps
  label: Samples a symbol
  dtype: int
  default: 2
- id: rx_antennas
  label: Receive antennas
  dtype: int
  default: 1
  hide: part
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: 1e6
  hide: part
- id: status_address
  label: JSON status to
  dtype: string
  default: ''
  hide: ${ 'none' if status_address else 'part' }
- id: window_bytes
  label: Known packets kept (bytes)
  dtype: int
  default: 2**22
  hide: part
- id: live
  label: Source
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Can wait, Live]
  hide: part
# Kept by follow_packets, so that no wire is lost while the scenario cannot be read.
- id: port_counts
  label: Port counts
  dtype: raw
  default: ((2,), (1,))
  hide: all

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ rx_antennas }
- domain: message
  id: x1
  optional: true
  hide: ${ 1 not in port_counts[0] }
- domain: message
  id: x2
  optional: true
  hide: ${ 2 not in port_counts[0] }
- domain: message
  id: x3
  optional: true
  hide: ${ 3 not in port_counts[0] }
- domain: message
  id: x4
  optional: true
  hide: ${ 4 not in port_counts[0] }
- domain: message
  id: x5
  optional: true
  hide: ${ 5 not in port_counts[0] }
- domain: message
  id: x6
  optional: true
  hide: ${ 6 not in port_counts[0] }
- domain: message
  id: x7
  optional: true
  hide: ${ 7 not in port_counts[0] }
- domain: message
  id: x8
  optional: true
  hide: ${ 8 not in port_counts[0] }
- domain: message
  id: x9
  optional: true
  hide: ${ 9 not in port_counts[0] }
- domain: message
  id: x10
  optional: true
  hide: ${ 10 not in port_counts[0] }
- domain: message
  id: x11
  optional: true
  hide: ${ 11 not in port_counts[0] }
- domain: message
  id: x12
  optional: true
  hide: ${ 12 not in port_counts[0] }
- domain: message
  id: x13
  optional: true
  hide: ${ 13 not in port_counts[0] }
- domain: message
  id: x14
  optional: true
  hide: ${ 14 not in port_counts[0] }
- domain: message
  id: x15
  optional: true
  hide: ${ 15 not in port_counts[0] }
- domain: message
  id: x16
  optional: true
  hide: ${ 16 not in port_counts[0] }

outputs:
- domain: message
  id: x1
  optional: true
  hide: ${ 1 not in port_counts[1] }
- domain: message
  id: x2
  optional: true
  hide: ${ 2 not in port_counts[1] }
- domain: message
  id: x3
  optional: true
  hide: ${ 3 not in port_counts[1] }
- domain: message
  id: x4
  optional: true
  hide: ${ 4 not in port_counts[1] }
- domain: message
  id: x5
  optional: true
  hide: ${ 5 not in port_counts[1] }
- domain: message
  id: x6
  optional: true
  hide: ${ 6 not in port_counts[1] }
- domain: message
  id: x7
  optional: true
  hide: ${ 7 not in port_counts[1] }
- domain: message
  id: x8
  optional: true
  hide: ${ 8 not in port_counts[1] }
- domain: message
  id: x9
  optional: true
  hide: ${ 9 not in port_counts[1] }
- domain: message
  id: x10
  optional: true
  hide: ${ 10 not in port_counts[1] }
- domain: message
  id: x11
  optional: true
  hide: ${ 11 not in port_counts[1] }
- domain: message
  id: x12
  optional: true
  hide: ${ 12 not in port_counts[1] }
- domain: message
  id: x13
  optional: true
  hide: ${ 13 not in port_counts[1] }
- domain: message
  id: x14
  optional: true
  hide: ${ 14 not in port_counts[1] }
- domain: message
  id: x15
  optional: true
  hide: ${ 15 not in port_counts[1] }
- domain: message
  id: x16
  optional: true
  hide: ${ 16 not in port_counts[1] }
- domain: message
  id: symbols
  optional: true
- domain: message
  id: status
  optional: true
- domain: message
  id: response
  optional: true

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ scenario.problem.messages <= 16  # Companion shows ports for 16 messages; for more, use Python }
- >-
  ${ scenario.problem.receiver(receiver)  # give the name of one of the scenario's receivers }
- >-
  ${ 2 <= sps <= 64  # a symbol takes 2 to 64 samples }
- >-
  ${ 1 <= rx_antennas <= 8  # a receiver has 1 to 8 antennas }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_packets(scenario, 'knows', 'wants')
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.packet_receiver(${scenario}, ${receiver}, window_bytes=${window_bytes},
        fec=${input_code(fec)}, sps=${sps}, rx_antennas=${rx_antennas},
        sample_rate=${sample_rate}, status_address=${status_address}, live=${live})

documentation: |-
  Recovers the packets that one receiver wants. In: samples, and as PDUs the packets of each message that it knows. Out: the wanted packets as PDUs, whole, checked and in order. One that cannot be decoded is counted, never delivered.

  Known packets kept: the size of the window of each known message. They are recognised by their content, so their order does not matter.
  Channel code: needed only for an alist file.
  Source: behind a radio choose Live. Frames that the decoder has no time for are then shed, the least promising first, and their packets count as lost.

  symbols, status, response: as on the File Receiver. The status port feeds a QT GUI Link Status.

file_format: 1
