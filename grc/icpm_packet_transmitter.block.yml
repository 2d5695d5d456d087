id: icpm_packet_transmitter
label: Packet Transmitter
category: '[Index-Coded Modulation]/Link'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: stbc
  label: Space-time code
  dtype: string
  default: none
  options: [none, alamouti, ostbc3, ostbc4, ostbc5, ostbc6, ostbc7, ostbc8]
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
- id: waveform
  label: Waveform
  dtype: string
  default: single-carrier
  options: [single-carrier, ofdm]
- id: fft_size
  label: FFT size
  dtype: raw
  default: None
  hide: ${ 'part' if waveform == 'ofdm' else 'all' }
- id: guard
  label: Guard (symbol periods)
  dtype: raw
  default: None
  hide: ${ 'part' if waveform == 'ofdm' else 'all' }
- id: pilots
  label: Pilots
  dtype: string
  default: normal
  options: [normal, sparse, dense]
  hide: ${ 'all' if waveform == 'ofdm' else 'part' }
- id: sps
  label: Samples a symbol
  dtype: int
  default: 2
- id: level_db
  label: Level (dBFS)
  dtype: real
  default: -12
  hide: part
- id: queue_bytes
  label: Queue (bytes)
  dtype: int
  default: 2**18
  hide: part
- id: idle_symbols
  label: Idle frame (symbols)
  dtype: int
  default: 4096
  hide: part
# Kept by follow_packets, so that no wire is lost while the scenario cannot be read.
- id: port_counts
  label: Port counts
  dtype: raw
  default: ((1, 2), ())
  hide: all

inputs:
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
- label: tx
  dtype: complex
  multiplicity: ${ dict(none=1, alamouti=2).get(stbc) or int(stbc[-1]) }
- domain: message
  id: status
  optional: true

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ scenario.problem.messages <= 16  # Companion shows ports for 16 messages; for more, use Python }
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }
- >-
  ${ 2 <= sps <= 64  # a symbol takes 2 to 64 samples }
- >-
  ${ -100 <= level_db <= 0  # the level is from -100 to 0 dB }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_packets(scenario, 'all')
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.packet_transmitter(${scenario}, queue_bytes=${queue_bytes}, idle_symbols=${idle_symbols},
        stbc=${stbc}, fec=${input_code(fec)},
        code_rate=${ code_rate if fec() == 'nr-ldpc' else None },
        waveform=${waveform}, sps=${sps}, level_db=${level_db},
        fft_size=${ fft_size if waveform() == 'ofdm' else None },
        guard=${ guard if waveform() == 'ofdm' else None },
        pilots=${ None if waveform() == 'ofdm' else pilots })

documentation: |-
  Broadcasts the packets of all messages at once. In: PDUs of up to 65,535 bytes for each message, as from a Socket PDU. Out: an endless stream of samples for each antenna, whose pace the sink sets. A message with nothing to send is filled in.

  Queue: while a message has so much waiting, its further packets are dropped and counted.
  Idle frame: the payload of the shortest frame. More costs delay, and saves the receivers' processors.

  status: the counts of packets sent, queued, dropped, oversized and malformed. For a line of text, point a Function Probe at this block's "summary".

file_format: 1
