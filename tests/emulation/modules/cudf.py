"""A stand-in for cuDF: named columns of device arrays."""

import types

import cupy


class DataFrame(dict):
    def __init__(self, data):
        assert all(isinstance(column, cupy.ndarray) for column in data.values()), "the columns must be on the device"
        super().__init__({name: types.SimpleNamespace(to_cupy=column.copy) for name, column in data.items()})
