"""Problems to plan, and plans carried out through samples."""

import hashlib
import itertools

import numpy as np

from icpm.planning.ends import receive_plan, transmit_plan
from icpm.transport.settings import LinkSettings
from support.air import noisy, stock_offsets

THREE = "(1|2,3),(2|3),(3|)"


def content(message, size):
    """The same bytes in every release."""
    return hashlib.shake_128(f"file {message}".encode()).digest(size)


def write_files(folder, sizes):
    folder.mkdir(exist_ok=True)
    paths = {message: folder / f"x{message}.bin" for message in range(1, len(sizes) + 1)}
    for (message, path), size in zip(paths.items(), sizes, strict=True):
        path.write_bytes(content(message, size))
    return paths


def random_scenario(seed, sizes=(2_000, 8_000), most_receivers=5, shared=False):
    """SNRs from 0 to 20 dB. With `shared`, receivers want several files, and some the same."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, most_receivers + 1))
    messages, cached = count + 3 * shared, rng.uniform(0.2, 0.9)
    receivers = []
    for own in range(1, count + 1):
        others = [m for m in range(1, messages + 1) if m != own]
        wants = [own, *(m for m in others if shared and rng.random() < 0.3)]
        knows = [m for m in others if m not in wants and rng.random() < cached]
        receivers.append({"wants": wants, "knows": knows, "snr": round(rng.uniform(0, 20), 1)})
    return {"sizes": rng.integers(*sizes, messages).tolist(), "receivers": receivers}


def placement(users, cached_by):
    """Maddah-Ali and Niesen's, with a piece of each user's file for every set of users."""
    groups = itertools.combinations(range(users), cached_by)
    pieces = list(enumerate(itertools.product(range(users), groups), 1))
    receivers = [
        {
            "wants": [m for m, (file, group) in pieces if file == user and user not in group],
            "knows": [m for m, (_, group) in pieces if user in group],
        }
        for user in range(users)
    ]
    return {"messages": len(pieces), "receivers": receivers}


class PlannedBroadcast:
    """The samples `sent` of `plan`, for files made in `folder`."""

    def __init__(self, plan, folder, repeat=1):
        self.plan, self.folder = plan, folder
        self.paths = write_files(folder, plan.sizes)
        transmitter = transmit_plan(plan, self.paths, None, LinkSettings(), repeat)
        self.frames = list(transmitter.samples())
        self.sent = np.concatenate(self.frames, axis=1)

    def receive(self, receiver, samples):
        cached = {message: self.paths[message] for message in receiver.knows}
        save = {message: self.folder / f"{receiver.name}-{message}" for message in receiver.wants}
        link = receive_plan(self.plan, receiver.name, cached, save, None, LinkSettings())
        link.push(np.atleast_2d(samples))
        link.finish()
        return link

    def assert_arrives(self, receiver, samples):
        link = self.receive(receiver, samples)
        assert link.complete, link.failure()
        for file in link.sink.files:
            assert file.path.read_bytes() == self.paths[file.message].read_bytes()
        assert not list(self.folder.glob("*.part*"))

    def assert_all_arrive(self, change_db=0.0):
        """Through GNU Radio's channel model, with noise for each receiver's own SNR."""
        phases = np.exp(2j * np.arange(len(self.sent)))
        heard = stock_offsets(np.pad(phases @ self.sent, 500), carrier=0.01, ppm=20)
        for seed, receiver in enumerate(self.plan.problem.receivers):
            self.assert_arrives(receiver, noisy(heard, receiver.snr_db + change_db, seed=seed))
