"""What the runtime promises every block: its lifetime, its errors, and the fallback."""

import gc
import os
import subprocess
import sys
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, icpm

from icpm.blocks.experiment import Experiment
from icpm.blocks.runtime import DEFAULT_BUFFER_ITEMS, GroupBlock, base, gateway, lifetime

pytestmark = pytest.mark.timeout(120)
both_ways = pytest.mark.usefixtures("gateway")

SCHEME = icpm.load_scenario("sudhakaran-2.1").scheme


def hierarchy(item_in=8):
    return gr.hier_block2("outer", gr.io_signature(1, 1, item_in), gr.io_signature(1, 1, 8))


class Subclassed(gr.hier_block2):
    """As Companion writes a hierarchical block, with a message port."""

    def __init__(self, inner, item_in):
        super().__init__("outer", gr.io_signature(1, 1, item_in), gr.io_signature(1, 1, 8))
        self.message_port_register_hier_in("control")
        self.connect(self, inner, self)
        self.msg_connect(self, "control", inner, "snr" if item_in == 8 else "rotation")


def wrapped(style, source, inner, sink):
    """A flowgraph with `inner` in a user's hierarchical block, to which no reference is kept."""
    top, size = gr.top_block(), source.output_signature().sizeof_stream_item(0)
    outer = Subclassed(inner, size) if style == "subclassed" else hierarchy(size)
    if style == "nested":
        outer.connect(outer, Subclassed(inner, size), outer)
    if style == "plain":
        outer.connect(outer, inner, outer)
    top.connect(source, outer, sink)
    if style == "filled last":
        outer.connect(outer, inner, outer)
    return top


STYLES = ["subclassed", "plain", "nested", "filled last"]


@both_ways
@pytest.mark.parametrize("style", STYLES)
def test_blocks_inside_a_users_forgotten_hierarchical_block_survive(style):
    sink = blocks.vector_sink_c()
    top = wrapped(style, blocks.vector_source_c([1j] * 50), icpm.channel(200), sink)
    gc.collect()
    top.run()
    np.testing.assert_allclose(sink.data(), [1j] * 50, atol=1e-6)


@pytest.fixture
def no_collector():
    """Buffers are too scarce to wait for a collection of cycles."""
    gc.collect()
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize("style", STYLES)
def test_and_go_with_their_flowgraph(style, fast_gateway, no_collector):
    before, inner = gr.buffer_ncurrently_allocated(), icpm.channel(200)
    reference = weakref.ref(inner)
    top = wrapped(style, blocks.vector_source_c([1j] * 50), inner, blocks.null_sink(8))
    assert icpm.run_flowgraph(top)
    del top, inner
    assert reference() is None
    assert gr.buffer_ncurrently_allocated() <= before


def test_a_hierarchical_block_that_never_ran_frees_its_blocks(fast_gateway, no_collector):
    inner = icpm.channel(200)
    reference = weakref.ref(inner)
    Subclassed(inner, 8)
    del inner
    assert reference() is None


@both_ways
def test_an_experiment_frees_its_blocks_and_buffers(no_collector):
    before = gr.buffer_ncurrently_allocated()
    top = Experiment(SCHEME, icpm.ChannelModel(stbc="alamouti"), 10, 100)
    assert icpm.run_flowgraph(top)
    assert gr.buffer_ncurrently_allocated() > before
    counter = weakref.ref(top.counters[0])
    del top
    assert counter() is None
    assert gr.buffer_ncurrently_allocated() <= before


def test_an_experiment_neither_reads_nor_sets_the_programs_buffer_size():
    before = icpm.set_buffer_items(64)
    try:
        top = Experiment(SCHEME, icpm.ChannelModel(), 10, 100)
    finally:
        assert icpm.set_buffer_items(before) == 64
    assert top.counters[0].output_multiple() == DEFAULT_BUFFER_ITEMS // 2
    assert icpm.run_flowgraph(top)


LEFT_RUNNING = """
import gc, time
from gnuradio import blocks, gr, icpm
top = gr.top_block()
outer = gr.hier_block2("outer", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
outer.connect(outer, icpm.channel(3), outer)
top.connect(blocks.null_source(8), outer, blocks.null_sink(8))
top.start()
time.sleep(0.3)
"""


@pytest.mark.parametrize(
    ("stock", "ending"), [("0", ""), ("1", ""), ("0", "del top; gc.collect(); time.sleep(0.3)")]
)
def test_a_flowgraph_that_is_left_running_does_not_crash_the_program(stock, ending):
    command = [sys.executable, "-c", LEFT_RUNNING + ending]
    environment = os.environ | {"ICPM_STOCK_GATEWAY": stock}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    assert done.returncode == 0, done.stderr


def failing_flowgraph(style=None):
    labels, mapper = blocks.vector_source_i([0, 1, 99], True), icpm.mapper(SCHEME)
    if style:
        return wrapped(style, labels, mapper, blocks.null_sink(8))
    top = gr.top_block()
    top.connect(labels, mapper, blocks.null_sink(8))
    return top


@both_ways
@pytest.mark.parametrize("style", [None, *STYLES])
def test_an_error_in_a_block_stops_every_branch_and_is_raised(style):
    top = failing_flowgraph(style)
    top.connect(blocks.null_source(1), blocks.null_sink(1))
    with pytest.raises(icpm.IcpmError, match="icpm_mapper: label 99 arrived"):
        icpm.run_flowgraph(top)


@both_ways
@pytest.mark.parametrize("style", STYLES)
def test_an_error_stays_in_its_own_flowgraph(style, caplog):
    broken, sound = failing_flowgraph(style), gr.top_block()
    sound.connect(blocks.null_source(8), icpm.channel(3), blocks.null_sink(8))
    # The first question runs the other flowgraph into its error, and the third ends this one.
    answers = iter([lambda: broken.run() is None, lambda: True, lambda: False])
    assert not icpm.run_flowgraph(sound, lambda: next(answers)())
    assert "label 99 arrived" in caplog.text


def test_a_flowgraph_that_cannot_start_says_why():
    top = gr.top_block()
    top.connect(blocks.null_source(1), icpm.error_counter())
    with pytest.raises(icpm.IcpmError, match=r"could not start.*icpm_error_counter"):
        icpm.run_flowgraph(top)


class Copy(GroupBlock):
    def __init__(self):
        super().__init__("copy", [(np.complex64, 1)], [(np.complex64, 1)])

    def process(self, inputs):
        return [inputs[0].copy()]


class Unreliable(Copy):
    broken = ""

    def start(self):
        if self.broken == "recorded in start":
            self.fail(OSError(self.broken))
        if self.broken == "raised in start":
            raise OSError(self.broken)
        return super().start()

    def stop(self):
        if self.broken == "raised in stop":
            raise OSError(self.broken)
        return super().stop()


def through(block):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c([1, 2, 3]), block, sink)
    return top, sink


@both_ways
@pytest.mark.parametrize("how", ["recorded in start", "raised in start", "raised in stop"])
def test_an_error_at_either_end_of_a_run_is_raised_by_that_run_alone(how):
    block = Unreliable()
    top, _ = through(block)
    assert icpm.run_flowgraph(top)
    block.broken = how
    with pytest.raises(icpm.IcpmError, match=how):
        icpm.run_flowgraph(top)
    block.broken = ""
    assert icpm.run_flowgraph(top)


def test_every_workaround_passes_its_trial_or_is_turned_off(gateway):
    block = Copy()
    through(block)[0].run()
    usable = [base.can_keep_thread_state(), lifetime.can_find_flowgraph(), block._short_cut]
    assert usable == [gateway == "fast"] * 3


def shifted(capsules, types, counts):
    return [array[1:] for array in gateway.as_arrays(capsules, types, counts)]


@pytest.mark.parametrize("as_arrays", [shifted, None])
def test_a_short_cut_that_fails_its_trial_is_not_taken(as_arrays, monkeypatch, fast_gateway):
    monkeypatch.setattr(base, "as_arrays", as_arrays)
    top, sink = through(Copy())
    top.run(1)
    assert list(sink.data()) == [1, 2, 3]


def test_a_block_that_was_sent_a_message_by_hand_is_still_freed(fast_gateway, no_collector):
    block = icpm.channel(3)
    top, _ = through(block)
    block.to_basic_block()._post(pmt.intern("snr"), pmt.from_double(5))
    reference = weakref.ref(block)
    del top, block
    assert reference() is None
