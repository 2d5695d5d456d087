id: icpm_effective_set_view
label: QT GUI Effective Set
category: '[Index-Coded Modulation]'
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
- id: message
  label: Message (0 is its first)
  dtype: int
  default: 0
  hide: ${ 'none' if message else 'part' }
- id: known
  label: Side information
  dtype: raw
  default: None
  hide: ${ 'part' if known is None else 'none' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
# Kept by follow_scenario, so that no wire is lost while the scenario cannot be read.
- id: port_counts
  label: Port counts
  dtype: raw
  default: (1, 0)
  hide: all

inputs:
- label: symbols
  dtype: complex
- label: wanted
  dtype: byte
- label: known
  dtype: byte
  multiplicity: ${ port_counts[0] }
  hide: ${ port_counts[0] < 1 }

asserts:
- >-
  ${ isinstance(scenario, icpm.Scenario)  # give the ID of a Scenario block that has no errors }
- >-
  ${ scenario.problem.receiver(receiver)  # give the name of one of the scenario's receivers }
- >-
  ${ message in (0, *scenario.problem.receiver(receiver).wants)  # give a message that this receiver wants, or 0 for the first }

templates:
  imports: |-
    <%
    try:
        from icpm.blocks import companion
        companion.follow_scenario(scenario, 'knows')
    except ImportError:
        pass
    %>\
    from gnuradio import icpm
  make: |-
    icpm.effective_set_view(${scenario}, ${receiver}, ${message}, ${known})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - set_known(${known})

documentation: |-
  What one receiver really decides between. For one value of its side information, it draws the signal points that remain, the ML decision regions, and the received symbols that met that value, all coloured by the wanted message. A dot in a region of another colour is an error. Click the view for the next value.

  In: equalised symbols; the wanted message as it was sent, or failing that as it was decoded; and the known messages. These are uncoded message symbols.
  Side information: a list with the value of each known message. None is all zeros.

file_format: 1
