import errno
import os
import signal
from types import SimpleNamespace

import numpy as np
import pytest

from nok.storage.checkpoints import Checkpoints, Interrupted

STATE = {"u": np.random.default_rng(0).random((4, 4)), "step": np.array(7)}
PROGRESS = SimpleNamespace(step=7, checkpoint=lambda: STATE)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "point.npz"


def test_saves_once_the_interval_has_passed(path):
    Checkpoints(path, "key", interval=3600)(PROGRESS)
    assert Checkpoints(path, "key").load() is None
    Checkpoints(path, "key", interval=0)(PROGRESS)
    np.testing.assert_equal(Checkpoints(path, "key").load(), STATE)
    Checkpoints(path, "key").clear()
    assert not os.listdir(path.parent)


def test_sigterm_saves_at_the_next_step(path):
    before = signal.getsignal(signal.SIGTERM)
    with Checkpoints(path, "key", interval=3600) as checkpoints:
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
        assert not path.exists()
        with pytest.raises(Interrupted, match="SIGTERM at step 7"):
            checkpoints(PROGRESS)
    np.testing.assert_equal(checkpoints.load(), STATE)
    assert signal.getsignal(signal.SIGTERM) == before


def test_a_checkpoint_of_other_settings_is_set_aside(path, capsys):
    Checkpoints(path, "theirs").save(STATE)
    assert Checkpoints(path, "ours").load() is None
    assert "belongs to other settings" in capsys.readouterr().err
    assert os.listdir(path.parent) == ["point.npz.foreign"]


@pytest.mark.parametrize("kept", [0, 3, 500, -1])
def test_a_truncated_checkpoint_is_set_aside(path, capsys, kept):
    Checkpoints(path, "key").save(STATE)
    path.write_bytes(path.read_bytes()[:kept])
    assert Checkpoints(path, "key").load() is None
    assert "is damaged" in capsys.readouterr().err
    assert os.listdir(path.parent) == ["point.npz.damaged"]


def test_no_changed_byte_yields_a_wrong_state(path):
    checkpoints = Checkpoints(path, "key")
    checkpoints.save(STATE)
    intact = path.read_bytes()
    for position in range(len(intact)):
        damaged = bytearray(intact)
        damaged[position] ^= 0x41
        path.write_bytes(damaged)
        if (state := checkpoints.load()) is not None:
            np.testing.assert_equal(state, STATE)


def test_a_full_disk_keeps_the_last_checkpoint_and_the_solve(path, monkeypatch, capsys):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    checkpoints = Checkpoints(path, "key", interval=0)
    checkpoints.save({"step": np.array(1)})
    monkeypatch.setattr(os, "fsync", fail)
    checkpoints(PROGRESS)
    assert "is full" in capsys.readouterr().err
    assert checkpoints.load() == {"step": 1}
