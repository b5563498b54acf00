"""HDF5's shuffle filter, which groups the bytes of equal significance so that they deflate better."""

import numpy as np


def shuffle(values: np.ndarray) -> np.ndarray:
    """The bytes of the values: every first byte, then every second, and so on."""
    interleaved = np.ascontiguousarray(values).reshape(-1).view(np.uint8).reshape(-1, values.itemsize)
    return np.ascontiguousarray(interleaved.T)


def unshuffle(data: bytes | bytearray, itemsize: int) -> np.ndarray:
    """The bytes back in their values' order."""
    planes = np.frombuffer(data, np.uint8).reshape(itemsize, -1)
    interleaved = np.empty(planes.shape[::-1], np.uint8)
    for position, plane in enumerate(planes):
        interleaved[:, position] = plane
    return interleaved.reshape(-1)
