import h5py
import numpy as np
import pytest
import xxhash

from consol import CaseError
from consol.communicator import ALONE
from consol.discretization.interface import Piece
from consol.output.store.checkpoint import Damaged, open_checkpoint, publish_draft, verify, write_draft

VALUES = {"time": 0.1 + 0.2, "limit": float("inf"), "name": "argile à blocaux"}


def write(folder, state):
    tables = {"tables/rows": np.arange(6.0).reshape(3, 2), "tables/none": np.empty((0, 6))}
    write_draft(folder, VALUES, tables, {"states/now": Piece(state, 0, len(state))}, ALONE)
    publish_draft(folder)
    return folder / "checkpoint.h5"


def test_a_large_strided_state_comes_back_bit_for_bit(tmp_path):
    state = np.random.default_rng(0).normal(size=(5, 70, 61, 53)).swapaxes(0, 1)[1:-1]
    verify(path := write(tmp_path, state))
    with open_checkpoint(path) as checkpoint:
        assert checkpoint.values == VALUES
        assert np.array_equal(checkpoint.group("states")["now"][:], state)
        digest = xxhash.xxh3_64(b"<f8 68 5 61 53" + state.tobytes()).hexdigest()
        assert digest in checkpoint.arrays["states/now"].file["contents"][()].tobytes().decode()


def test_the_checkpoint_before_is_kept(tmp_path):
    for number in range(3):
        write(tmp_path, np.full(4, float(number)))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["checkpoint.h5", "checkpoint.previous.h5"]
    with open_checkpoint(tmp_path / "checkpoint.previous.h5") as checkpoint:
        assert checkpoint.arrays["states/now"][0] == 1


def test_no_flipped_bit_or_cut_gives_other_values(tmp_path):
    random = np.random.default_rng(1)
    state = random.normal(size=(40, 9))
    path = write(tmp_path, state)
    whole, refused = path.read_bytes(), 0
    for place in random.integers(len(whole), size=300):
        data = bytearray(whole)
        data[place] ^= 1 << int(random.integers(8))
        path.write_bytes(data[:place] if place % 10 == 0 else data)
        try:
            verify(path)
        except Damaged:
            refused += 1
            continue
        # The bit was in unused space.
        with open_checkpoint(path) as checkpoint:
            assert checkpoint.values == VALUES
            assert np.array_equal(checkpoint.arrays["states/now"], state)
    assert refused > 200


def test_a_missing_array_is_damage(tmp_path):
    with h5py.File(path := write(tmp_path, np.ones(3)), "r+") as file:
        del file["states/now"]
    with pytest.raises(Damaged):
        verify(path)


def test_a_later_format_is_refused_by_name(tmp_path):
    with h5py.File(path := write(tmp_path, np.ones(3)), "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(CaseError, match="format version 99"):
        verify(path)
