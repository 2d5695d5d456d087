"""The stream tags by which a change at one block reaches the others on the very item."""

#: Es/N0 in dB, from the channel: on its first item and at every change.
SNR = "icpm_snr_db"
#: The fields of the channel's model as a dictionary, likewise. A frame receiver tells the
#: symbols' `snrs_db` and their `shares` instead.
CHANNEL = "icpm_channel"
#: The rotation in degrees, from the mapper, likewise.
ROTATION = "icpm_rotation"
#: From the frame receiver, on each frame's first symbol: its place in the transmitter's stream.
POSITION = "icpm_position"
#: A test pattern's seed, from the frame receiver: on its first item and at every change.
SEED = "icpm_seed"
#: From the frame receiver: for each message, how many bits at the end of this block were sent as
#: zeros, because the transmitter's stream ended there.
ZERO_FILL = "icpm_zero_fill"
#: From the packet transmitter, on its first sample: a sink should keep few of these waiting.
LOW_DELAY = "icpm_low_delay"
#: How many symbols at the end of this space-time block are padding.
PADDING = "icpm_padding"
#: How many information bits at the end of this LDPC block are padding.
FEC_PADDING = "icpm_fec_padding"
