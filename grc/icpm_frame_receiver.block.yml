id: icpm_frame_receiver
label: Frame Receiver
category: '[Index-Coded Modulation]/Link'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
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

inputs:
- label: rx
  dtype: complex
  multiplicity: ${ rx_antennas }

outputs:
- label: out
  dtype: complex
- label: SNR
  dtype: float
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
        companion.follow_paths(scenario)
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
    from icpm.blocks.companion import find_input
  make: |-
    <% from icpm.blocks.companion import input_code %>\
    icpm.frame_receiver(${scenario}, fec=${input_code(fec)},
        code_rate=${ code_rate if fec() == 'nr-ldpc' else None },
        sps=${sps}, rx_antennas=${rx_antennas},
        sample_rate=${sample_rate}, status_address=${status_address})

documentation: |-
  Finds the frames of a Framer or of a test pattern. Out: their equalised symbols and the linear SNR of each, for a Side-Information Decoder. It needs no gain control, filter or synchroniser in front, and may start at any time.

  The tag icpm_position marks each frame. Feed the symbols to a Test Pattern Side Information or File Side Information block too, which follows that tag through lost frames.

  Channel code: the Framer's. It is checked, not decoded.
  symbols, status, response: as on the File Receiver. The status port feeds a QT GUI Link Status.

file_format: 1
