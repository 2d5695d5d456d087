id: icpm_link_status
label: QT GUI Link Status
category: '[Index-Coded Modulation]/Link'
flags: [python]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: status

templates:
  imports: from gnuradio import icpm
  make: |-
    icpm.link_status()
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
  A column of readings for each receiver whose status port is connected: lock, Es/N0, EVM, delay spread, carrier offset, frames and files. Beside them is the channel's frequency response, and below them any fault of the set-up.

  Getting through: the share of the last second or two that arrived intact. A File Receiver stops decoding once its files are verified, unless it is set to go on checking.

file_format: 1
