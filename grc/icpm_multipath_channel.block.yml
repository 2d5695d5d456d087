id: icpm_multipath_channel
label: Multipath Channel
category: '[Index-Coded Modulation]'
flags: [python]

parameters:
- id: snr_db
  label: Es/N0 (dB)
  dtype: real
  default: 18
- id: paths
  label: Paths
  dtype: string
  default: epa
  options: [epa, eva, etu, tu6, custom, measured, flat]
  option_labels: [EPA, EVA, ETU, TU6, Own delays, Measured response, One path]
- id: delays
  label: Delays
  dtype: string
  default: '0, 2sym'
  hide: ${ 'none' if paths == 'custom' else 'all' }
- id: powers_db
  label: Powers (dB)
  dtype: string
  default: '0, -6'
  hide: ${ 'none' if paths == 'custom' else 'all' }
- id: response
  label: Response file
  dtype: file_open
  default: ''
  hide: ${ 'none' if paths == 'measured' else 'all' }
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: '1e6'
- id: fading
  label: Fading
  dtype: string
  default: auto
  options: [auto, awgn, rayleigh, rician]
  option_labels: [As suits the paths, Fixed, Rayleigh, Rician]
- id: k_factor
  label: Rician K (linear)
  dtype: real
  default: 1
  hide: ${ 'none' if fading == 'rician' else 'all' }
- id: doppler
  label: Doppler (of symbol rate)
  dtype: real
  default: 0
  hide: ${ 'none' if doppler else 'part' }
- id: coherence
  label: Coherence (symbols)
  dtype: int
  default: 0
  hide: ${ 'none' if coherence else 'part' }
- id: stbc
  label: Space-time code
  dtype: string
  default: none
  options: [none, alamouti, ostbc3, ostbc4, ostbc5, ostbc6, ostbc7, ostbc8]
  hide: ${ 'none' if stbc != 'none' else 'part' }
- id: rx_antennas
  label: Receive antennas
  dtype: int
  default: 1
  hide: part
- id: sps
  label: Samples a symbol
  dtype: int
  default: 2
  hide: part
- id: level_db
  label: Transmit level (dBFS)
  dtype: real
  default: -12
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part
- id: phase_noise
  label: Linewidth (of symbol rate)
  category: Impairments
  dtype: real
  default: 0
  hide: ${ 'none' if phase_noise else 'part' }
- id: iq_gain_db
  label: I/Q gain error (dB)
  category: Impairments
  dtype: real
  default: 0
  hide: ${ 'none' if iq_gain_db else 'part' }
- id: iq_phase_deg
  label: I/Q phase error (degrees)
  category: Impairments
  dtype: real
  default: 0
  hide: ${ 'none' if iq_phase_deg else 'part' }
- id: tone_db
  label: Tone (dB over signal)
  category: Impairments
  dtype: raw
  default: None
  hide: ${ 'none' if tone_db is not None else 'part' }
- id: tone_frequency
  label: Tone offset (of symbol rate)
  category: Impairments
  dtype: real
  default: 0.2
  hide: part
- id: burst_db
  label: Bursts (dB over signal)
  category: Impairments
  dtype: raw
  default: None
  hide: ${ 'none' if burst_db is not None else 'part' }
- id: burst_share
  label: Burst share of time
  category: Impairments
  dtype: real
  default: 0.03
  hide: part
- id: burst_length
  label: Burst length (symbols)
  category: Impairments
  dtype: real
  default: 100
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

asserts:
- >-
  ${ -100 <= snr_db <= 200  # Es/N0 is from -100 to 200 dB }
- >-
  ${ paths in ('epa', 'eva', 'etu', 'tu6', 'custom', 'measured', 'flat')  # choose the paths from the list }
- >-
  ${ paths != 'measured' or bool(response)  # choose the file of the measured response }
- >-
  ${ sample_rate >= 1  # the sample rate is in Hz }
- >-
  ${ fading in ('auto', 'awgn', 'rayleigh', 'rician')  # choose a fading from the list }
- >-
  ${ k_factor >= 0  # K is a linear ratio, not dB }
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }
- >-
  ${ 1 <= rx_antennas <= 8  # a receiver has 1 to 8 antennas }
- >-
  ${ 0 <= doppler <= 0.1  # the Doppler shift is a fraction of the symbol rate }
- >-
  ${ not (doppler and coherence)  # smooth or block fading, not both }
- >-
  ${ fading != 'awgn' or not (doppler or coherence)  # fixed paths have no Doppler or coherence }
- >-
  ${ 0 <= phase_noise <= 0.1  # the linewidth is a fraction of the symbol rate }
- >-
  ${ tone_db is None or abs(tone_frequency) <= sps / 2  # the tone lies within the sampled band }
- >-
  ${ 0 < burst_share <= 1  # the share is a fraction, such as 0.03 }
- >-
  ${ seed >= 0  # a seed is not negative }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.multipath_channel(${snr_db}, sample_rate=${sample_rate},
        profile=None if ${paths} in ('custom', 'measured', 'flat') else ${paths},
        delays=${delays} if ${paths} == 'custom' else None,
        powers_db=(${powers_db} or None) if ${paths} == 'custom' else None,
        response=${response} if ${paths} == 'measured' else None,
        fading=None if ${fading} == 'auto' else ${fading},
        k_factor=${k_factor} if ${fading} == 'rician' else None,
        doppler=${doppler}, coherence=${coherence}, stbc=${stbc}, rx_antennas=${rx_antennas},
        sps=${sps}, level_db=${level_db}, phase_noise=${phase_noise},
        iq_gain_db=${iq_gain_db}, iq_phase_deg=${iq_phase_deg},
        tone_db=${tone_db}, tone_frequency=${tone_frequency},
        burst_db=${burst_db}, burst_share=${burst_share}, burst_length=${burst_length},
        seed=${seed}, name='${id}')
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  The air between a File Transmitter and a File Receiver: echoes, noise, a tone, bursts, phase noise and I/Q imbalance. Every antenna pair is independent, and so is every block, even at the same seed.

  Es/N0: at each receive antenna, in the mean over the fading. It can change while running, also by a message.
  Paths: a standard profile; your own delays, as in "0, 200ns, 2sym", with their powers; or a CSV file of a measured impulse or frequency response.
  Fading: by default a profile or your own delays are Rayleigh, and a measured response or one path is fixed.
  Doppler: the largest shift over the symbol rate. With 0, one draw lasts for ever, or for Coherence symbols.
  Space-time code, Samples a symbol, Transmit level: as at the transmitter.
  Tone, Bursts: None leaves them out.

file_format: 1
