id: icpm_pattern_receiver
label: Test Pattern Receiver
category: '[Index-Coded Modulation]/Link'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: others
  label: Takes turns with
  dtype: raw
  default: '[]'
  hide: ${ 'none' if others else 'part' }
- id: receiver
  label: Receiver (empty is all)
  dtype: string
  default: ''
- id: snr_db
  label: Add noise for Es/N0 (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if snr_db is None else 'none' }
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
- id: live
  label: Source
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Can wait, Live]
  hide: part
- id: print_totals
  label: Print at the end
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: output
  label: Save points as
  dtype: file_save
  default: ''
  hide: ${ 'none' if output else 'part' }
- id: record
  label: Record as
  dtype: file_save
  default: ''
  hide: ${ 'none' if record else 'part' }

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
- domain: message
  id: stats
  optional: true

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ all(isinstance(each, icpm.Scenario) for each in others)  # give a list of the IDs of further Scenario blocks }
- >-
  ${ not receiver or scenario.problem.receiver(receiver)  # give a receiver's name, or leave it empty for all }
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
    icpm.pattern_receiver([${scenario}, *${others}], ${receiver} or None, snr_db=${snr_db},
        fec=${input_code(fec)}, sps=${sps}, rx_antennas=${rx_antennas},
        sample_rate=${sample_rate}, status_address=${status_address},
        live=${live}, print_totals=${print_totals}, output=${output}, record=${record})

documentation: |-
  Counts the errors that every receiver of the scenario, or the one named, makes on a test pattern. Lost and damaged frames are counted apart.

  Add noise: a list, or text such as '0:12:2'. Each value gets a whole receiver of its own, with calibrated noise added.
  Channel code: needed only for an alist file.
  Source: behind a radio choose Live. Frames that the decoders have no time for are then shed, whatever their quality.
  Save points as: a .csv or .json file, which gr-icpm ber --overlay draws.
  Record as: a SigMF recording of all that is heard, with the frames annotated.

  stats: each demand's totals, for a QT GUI Error Table.
  symbols, status, response: as on the File Receiver. The status port feeds a QT GUI Link Status.

file_format: 1
