id: icpm_error_counter
label: Error Counter
category: '[Index-Coded Modulation]'
flags: [python]

parameters:
- id: receiver
  label: Receiver
  dtype: string
  default: R1
- id: message
  label: Message
  dtype: int
  default: 1
- id: bits_per_item
  label: Bits an item
  dtype: int
  default: 1
  hide: ${ 'part' if bits_per_item == 1 else 'none' }
- id: restart_on_change
  label: Restart on change
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: print_totals
  label: Print at the end
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: alphabet
  label: Ring size M
  dtype: int
  default: 0
  hide: ${ 'none' if alphabet else 'part' }

inputs:
- label: decoded
  dtype: byte
- label: sent
  dtype: byte
- domain: message
  id: reset
  optional: true

outputs:
- domain: message
  id: stats
  optional: true

asserts:
- >-
  ${ 1 <= bits_per_item <= 8  # an item is one message symbol in a byte }
- >-
  ${ 0 <= alphabet <= 2**bits_per_item  # the ring's symbols fit into the bits of an item }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.error_counter(${receiver}, ${message}, bits_per_item=${bits_per_item},
        restart_on_change=${restart_on_change}, print_totals=${print_totals},
        alphabet=${alphabet})

documentation: |-
  Counts the bits in which a decoded stream differs from the one that was sent. The stats port publishes a dictionary of receiver, message, bits, errors and ber, with snr_db, rotation and channel once tags have told them.

  Receiver, Message: labels for that dictionary.
  Bits an item: how many of a byte's lowest bits count: 1, or log2 M for an uncoded ring code.
  Ring size M: 0, unless M is no power of 2; bytes are then taken modulo M, as the Transmitter takes them.
  Restart on change: clear the totals when the SNR, rotation or fading changes. Any message on reset clears them too.

file_format: 1
