"""A struct points at the very memory of the arrays that it is given."""

import copy
import pickle

import numpy as np
import pytest

from masolang.kernels.layout import Block
from masolang.kernels.structs import address_of

TABLE = np.arange(12.0).reshape(3, 4)


@pytest.mark.parametrize(
    "array",
    [TABLE, TABLE[1:], TABLE[::-1], TABLE.T, np.zeros(0), np.broadcast_to(1.0, 3), np.frombuffer(bytes(8), np.uint8)],
)
def test_an_address_is_the_one_that_numpy_gives(array):
    assert address_of(array) == array.ctypes.data


def test_a_changed_copy_leaves_the_original_as_it_was():
    block = Block(width=2, upper=np.ones(2), load=np.zeros(2))
    other = block.but(width=3, load=np.ones(3))
    assert (block.width, len(block.load), other.width, len(other.load)) == (2, 2, 3, 3)
    assert other.upper is block.upper and other.address != block.address


@pytest.mark.parametrize("duplicate", [pickle.dumps, copy.deepcopy])
def test_addresses_are_never_copied_blindly(duplicate):
    with pytest.raises(TypeError, match="addresses"):
        duplicate(Block(upper=np.ones(2)))
