"""What GNU Radio Companion needs beyond the block definitions in grc/.

A definition can hold only expressions. Its `imports` template, though, is rendered after every
change to the block and can reach the block itself, so the definitions call these functions there.
Generated programs import `find_input` and `sample_files` from here, so those names stay.
"""

from icpm.blocks.companion.paths import find_input, follow_paths, input_code
from icpm.blocks.companion.ports import follow_packets, follow_scenario, name_outputs
from icpm.blocks.companion.program import interpreter_check
from icpm.blocks.companion.samples import sample_files

__all__ = [
    "find_input",
    "follow_packets",
    "follow_paths",
    "follow_scenario",
    "input_code",
    "interpreter_check",
    "name_outputs",
    "sample_files",
]
