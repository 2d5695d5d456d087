id: icpm_file_receiver
label: File Receiver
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
- id: cached
  label: Cached files
  dtype: raw
  default: "{2: 'x2.bin', 3: 'x3.bin'}"
- id: save
  label: Save as
  dtype: raw
  default: "{1: 'received-x1.bin'}"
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
- id: max_bytes
  label: Largest file (bytes)
  dtype: raw
  default: 2**32
  hide: part
- id: waveform
  label: Waveform
  dtype: string
  default: any
  options: [any, single-carrier, ofdm]
  hide: part
- id: code_rate
  label: Code rate
  dtype: raw
  default: None
  hide: ${ 'none' if fec == 'nr-ldpc' else 'all' }
- id: repair
  label: Repair
  dtype: string
  default: any
  options: [any, carousel, fountain]
  hide: ${ 'part' if repair == 'any' else 'none' }
- id: live
  label: Source
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Can wait, Live]
  hide: part
- id: monitor
  label: When verified
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Stop decoding, Go on checking]
  hide: part
- id: folder
  label: Folder
  dtype: string
  default: ''
  hide: ${ 'none' if folder else 'part' }

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ rx_antennas }

outputs:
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
  ${ isinstance(scenario, (icpm.Scenario, icpm.Plan))  # give the ID of a Scenario block that has no errors }
- >-
  ${ icpm.ChannelModel(stbc=stbc)  # the code is none, alamouti, or ostbc3 to ostbc8 }
- >-
  ${ 2 <= sps <= 64  # a symbol takes 2 to 64 samples }
- >-
  ${ scenario.problem.receiver(receiver)  # give the name of one of the scenario's receivers }
- >-
  ${ folder or sorted(cached) == list(scenario.problem.receiver(receiver).knows)  # give {number: path} for just the messages that this receiver knows }
- >-
  ${ folder or set() < set(save) <= set(scenario.problem.receiver(receiver).wants)  # give {number: path} for messages that this receiver wants }
- >-
  ${ isinstance(scenario, icpm.Plan) or not folder  # a folder goes with a plan }
- >-
  ${ 1 <= rx_antennas <= 8  # a receiver has 1 to 8 antennas }
- >-
  ${ is_channel_code(fec)  # the channel code is one of these, or an alist file }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_paths(scenario)
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.file_receiver(${scenario}, ${receiver}, ${input_code(cached)}, ${save},
        stbc=${stbc}, fec=${input_code(fec)}, sps=${sps}, rx_antennas=${rx_antennas},
        sample_rate=${sample_rate}, status_address=${status_address}, max_bytes=${max_bytes},
        waveform=${ None if waveform() == 'any' else waveform },
        code_rate=${ code_rate if fec() == 'nr-ldpc' else None },
        repair=${ None if repair() == 'any' else repair }, live=${live}, monitor=${monitor},
        folder=${ input_code(folder) if folder() else None })

documentation: |-
  Finds the frames of a File Transmitter, and recovers the wanted files with the help of the cached ones. It needs no gain control, filter or synchroniser in front, and may start at any time.

  Cached files, Save as: dictionaries from message number to path. A file is PATH.part until its hash is verified, and a later run carries on from there.
  Folder: with a plan as the Scenario, the folder that holds this receiver's files by name, and where those that it wants arrive. Set Cached files and Save as to {} then.
  Space-time code, Channel code: format 1 needs the transmitter's. Frames of format 2 tell their own settings; "none", "any" and None accept them all, and other values are checked.
  Source: behind a radio choose Live. Frames that the decoders have no time for are then shed, the least promising first, and the radio is never held up.
  Sample rate: only turns the measured frequency offset and delay spread into Hz and seconds.
  JSON status to: a ZMQ port or address on which the status is also published.

  symbols: some equalised symbols, for a constellation sink of type Complex Message.
  status: a dictionary of lock, SNR, frequency offset, delay spread, EVM, frame counts and progress, four times a second. A QT GUI Link Status block shows it.
  response: the channel's gain across the band in dB, as a PDU of floats.

file_format: 1
