id: icpm_mapper
label: Mapper
category: '[Index-Coded Modulation]/Parts'
flags: [python]

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: icpm_scenario_0
- id: rotation
  label: Rotation (degrees)
  dtype: raw
  default: None
  hide: ${ 'part' if rotation is None else 'none' }

inputs:
- label: label
  dtype: int
- domain: message
  id: rotation
  optional: true

outputs:
- label: symbols
  dtype: complex

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ rotation is None or 0 <= rotation < 360 / min([c.label_count for c in scenario.codes] or [2])  # the angle runs from 0 up to 360/M degrees }

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.mapper(${scenario}, rotation=${rotation})
  callbacks:
  - set_rotation(${rotation})

documentation: |-
  Labels in, the scenario's signal points out, at a mean energy of 1.

  Rotation: None keeps the scenario's angle. A number, from 0 up to 360/M degrees, turns the even PSK points and keeps the mapping. It can change while running, also by a message, and is tagged for the decoders.

file_format: 1
