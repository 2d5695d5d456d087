"""Files over the link with LDPC coding, ring codes and multi-symbol codewords."""

import numpy as np
import pytest

from icpm import load_scenario


def broadcast(cli, folder, name, snr_db, *options, size=20_000):
    """Send a random file for each message; return how to receive with a receiver's name."""
    problem, rng = load_scenario(name).problem, np.random.default_rng(0)
    files = {m: folder / f"x{m}.bin" for m in range(1, problem.messages + 1)}
    for message, path in files.items():
        path.write_bytes(rng.bytes(size + message))
    sent, heard = f"sigmf:{folder / 'sent'}", f"sigmf:{folder / 'heard'}"
    given = [f"--message={message}={path}" for message, path in files.items()]
    assert (result := cli("tx", name, *given, "--to", sent, *options)).status == 0, result.err
    assert cli("channel", "--from", sent, "--to", heard, "--snr", snr_db).status == 0

    def arrives(receiver):
        who = problem.receiver(receiver)
        saved = {m: folder / f"{who.name}-x{m}.bin" for m in who.wants}
        known = [f"--message={m}={files[m]}" for m in who.knows]
        wanted = [f"--save={m}={path}" for m, path in saved.items()]
        result = cli("rx", name, "--receiver", receiver, *known, *wanted, "--from", heard, *options)
        whole = all(
            p.exists() and p.read_bytes() == files[m].read_bytes() for m, p in saved.items()
        )
        assert result.status == (0 if whole else 1), result.err
        return whole

    return arrives


@pytest.mark.parametrize(
    ("name", "receiver", "snr_db"), [("sudhakaran-2.1", "R2", 5), ("natarajan-16qam", "R1", 4)]
)
@pytest.mark.parametrize("fec", ["none", "ldpc"])
def test_a_file_that_fails_uncoded_arrives_coded(cli, tmp_path, name, receiver, snr_db, fec):
    assert broadcast(cli, tmp_path, name, snr_db, "--fec", fec)(receiver) == (fec == "ldpc")


@pytest.mark.parametrize(
    ("name", "snr_db", "fec"),
    [
        ("natarajan-16qam", 10.5, "ldpc-irregular"),
        ("natarajan-8-3", 28, "none"),
        ("natarajan-8-3", 19, "ldpc"),
        ("natarajan-64-5", 55, "none"),
        ("tartu-l1", 4, "ldpc"),
    ],
)
def test_every_receiver_gets_its_files(cli, tmp_path, name, snr_db, fec):
    arrives = broadcast(cli, tmp_path, name, snr_db, "--fec", fec, size=3000)
    assert all(arrives(receiver.name) for receiver in load_scenario(name).problem.receivers)
