id: icpm_channel
label: Fading Channel
category: '[Index-Coded Modulation]'
flags: [python]

parameters:
- id: snr_db
  label: Es/N0 (dB)
  dtype: real
  default: 10
- id: fading
  label: Fading
  dtype: string
  default: rayleigh
  options: [awgn, rayleigh, rician]
- id: k_factor
  label: Rician K (linear)
  dtype: real
  default: 1
  hide: ${ 'none' if fading == 'rician' else 'part' }
- id: stbc
  label: Space-time code
  dtype: string
  default: none
  options: [none, alamouti, ostbc3, ostbc4, ostbc5, ostbc6, ostbc7, ostbc8]
- id: rx_antennas
  label: Receive antennas
  dtype: int
  default: 1
- id: doppler
  label: Doppler (of slot rate)
  dtype: real
  default: 0
  hide: ${ 'none' if doppler else 'part' }
- id: coherence
  label: Coherence (slots)
  dtype: int
  default: 0
  hide: ${ 'none' if coherence else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part

inputs:
- label: tx
  dtype: complex
  multiplicity: ${ dict(none=1, alamouti=2).get(stbc) or int(stbc[-1]) }
- domain: message
  id: snr
  optional: true

outputs:
- label: rx
  dtype: complex
  multiplicity: ${ rx_antennas }
- label: gains
  dtype: complex
  vlen: ${ rx_antennas * (dict(none=1, alamouti=2).get(stbc) or int(stbc[-1])) }
  optional: true

asserts:
- >-
  ${ -100 <= snr_db <= 200  # Es/N0 is from -100 to 200 dB }
- >-
  ${ fading in ('awgn', 'rayleigh', 'rician')  # choose a fading from the list }
- >-
  ${ k_factor >= 0  # K is a linear ratio, not dB }
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }
- >-
  ${ 1 <= rx_antennas <= 8  # a receiver has 1 to 8 antennas }
- >-
  ${ 0 <= doppler <= 0.1  # the Doppler shift is a fraction of the slot rate }
- >-
  ${ not (doppler and coherence)  # smooth or block fading, not both }
- >-
  ${ coherence % icpm.ChannelModel(stbc=stbc).ostbc.slots == 0  # a fade covers whole space-time blocks }
- >-
  ${ seed >= 0  # a seed is not negative }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.channel(${snr_db}, ${fading}, ${k_factor} if ${fading} == 'rician' else None,
        stbc=${stbc}, rx_antennas=${rx_antennas}, doppler=${doppler} if ${fading} != 'awgn' else 0,
        coherence=${coherence} if ${fading} != 'awgn' else 0, seed=${seed}, name='${id}')
  callbacks:
  - set_snr_db(${snr_db})
  - >-
    set_fading(${fading}, ${k_factor} if ${fading} == 'rician' else None,
    ${doppler} if ${fading} != 'awgn' else 0, ${coherence} if ${fading} != 'awgn' else 0)

documentation: |-
  AWGN, Rayleigh or Rician flat fading between the transmitter's antennas and one receiver's. Every path is independent with E|h|^2 = 1, and so is every Channel block, even at the same seed.

  Es/N0: at each receive antenna. It can change while running, also by a message, and so can the fading.
  Doppler: the largest shift over the slot rate, for smooth fading with Clarke's spectrum; 0 gives block fading.
  Coherence: slots under one block fade; 0 draws anew for every space-time block.

  The gains output has one vector a slot, ordered [receive antenna][transmit antenna].

file_format: 1
