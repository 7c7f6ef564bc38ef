"""NumPy's `SFC64(SeedSequence(key))`, bit for bit, compiled.

A `Generator` inside Numba would cost a call through a pointer for each number, and seeding one holds the GIL.
"""

import numpy as np
from numpy.typing import NDArray

from bigjump.compiling.jit import inline, kernel

State = NDArray[np.uint64]  # the four words of one generator, or a row of them for each block

_WORD, _HALF = np.uint64(0xFFFFFFFF), np.uint64(16)
_POOL = 4
# O'Neill's constants, as SeedSequence has them: a start and a multiplier for absorbing, and for emitting.
_ABSORB, _EMIT = (
    (np.uint64(0x43B0D7E5), np.uint64(0x931E8875)),
    (np.uint64(0x8B51F9DD), np.uint64(0x58F38DED)),
)
_KEEP, _TAKE = np.uint64(0xCA01F9DD), np.uint64(0x4973F715)
_WARM_UP = 12


@inline
def bits(rng: State) -> np.uint64:
    a, b, c, counter = rng[0], rng[1], rng[2], rng[3]
    result = a + b + counter
    rng[0] = b ^ (b >> np.uint64(11))
    rng[1] = c + (c << np.uint64(3))
    rng[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + result
    rng[3] = counter + np.uint64(1)
    return result


@kernel
def fill_states(key: State, first_block: int, states: State) -> None:
    """`key` holds 32-bit words. Its last two are set to each block's number in turn."""
    pool = np.empty(_POOL, np.uint64)
    for row in range(len(states)):
        block = np.uint64(first_block + row)
        key[-2], key[-1] = block & _WORD, block >> np.uint64(32)
        salt = _ABSORB[0]
        for i in range(_POOL):
            pool[i], salt = _hashed(key[i], salt, _ABSORB[1])
        for source in range(len(key)):  # first the pool's own words, then the rest of the key
            for i in range(_POOL):
                if i != source:
                    word, salt = _hashed(pool[source] if source < _POOL else key[source], salt, _ABSORB[1])
                    pool[i] = _folded(_KEEP * pool[i] - _TAKE * word)
        salt = _EMIT[0]
        for i in range(3):
            low, salt = _hashed(pool[2 * i % _POOL], salt, _EMIT[1])
            high, salt = _hashed(pool[(2 * i + 1) % _POOL], salt, _EMIT[1])
            states[row, i] = low | high << np.uint64(32)
        states[row, 3] = 1
        for _ in range(_WARM_UP):
            bits(states[row])


@inline
def _hashed(word: np.uint64, salt: np.uint64, multiplier: np.uint64) -> tuple[np.uint64, np.uint64]:
    following = salt * multiplier & _WORD
    return _folded((word ^ salt) * following), following


@inline
def _folded(word: np.uint64) -> np.uint64:
    word &= _WORD
    return word ^ word >> _HALF
