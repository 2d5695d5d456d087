id: icpm_error_table
label: QT GUI Error Table
category: '[Index-Coded Modulation]'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: exact
  label: Exact column
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: stats

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.error_table(${scenario}, exact=${exact})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
  A table with a row for each demand. Connect the stats port of every Error Counter to it; each counter's Receiver and Message must name a demand of the scenario.

  Exact column: the computed error rate of uncoded ML decoding at the present SNR, rotation and fading. Set the counters to restart on a change, so that the measured rate follows it.

file_format: 1
