"""The Huffman codes of Table B.7, in huffman.csv, as look-up tables.

A table is indexed by the next few bits. An entry's lowest byte is the length of the whole word, with its linbits
and signs. If that is 0, the code is longer than the index, and the entry leads to a second table.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

# The other fields of a pair's entry: how many bits follow the code for each value, and twice each value.
Y_BITS = 8
X_BITS = 12
X_VALUE = 16
Y_VALUE = 24
# The other fields of an entry that leads on: the second table's index bits, and where it starts.
SECOND_BITS = 8
SECOND_START = 16
QUAD_BITS = 10
_MAX_INDEX_BITS = 10
_LINBITS = {16: (1, 2, 3, 4, 6, 8, 10, 13), 24: (4, 5, 6, 7, 8, 9, 11, 13)}
_ESCAPE = 15

Code = tuple[str, int, int]


class Codebooks(NamedTuple):
    """The look-up tables for the Huffman codes of pairs and of quadruples."""

    pairs: np.ndarray
    """The entries of all tables for the big values."""
    starts: np.ndarray
    """Where each table_select starts among them."""
    index_bits: np.ndarray
    """For each table_select; 0 where it has no codes."""
    quad_lengths: np.ndarray
    """Shape (2, 1024): the length with signs, by count1table_select and the next ten bits."""
    quads: np.ndarray
    """Shape (2, 1024, 4): the four values."""


@functools.cache
def codebooks() -> Codebooks:
    codes: dict[int, list[Code]] = {}
    for line in Path(__file__).with_name("huffman.csv").read_text().split()[1:]:
        table, x, y, code = line.split(",")
        codes.setdefault(int(table), []).append((code, int(x), int(y)))
    lengths, quads = zip(*(_quad_table(codes.pop(table)) for table in (32, 33)))
    entries: list[np.ndarray] = []
    starts = np.zeros(32, np.uint64)
    index_bits = np.zeros(32, np.uint64)
    for first, words in codes.items():
        bits = min(max(len(code) for code, _, _ in words), _MAX_INDEX_BITS)
        plain, for_each_linbit = _pair_table(words, bits).T
        for select, linbits in enumerate(_LINBITS.get(first, (0,)), first):
            starts[select] = sum(map(len, entries))
            index_bits[select] = bits
            entries.append(plain + linbits * for_each_linbit)
    return Codebooks(np.concatenate(entries), starts, index_bits, np.array(lengths), np.array(quads))


def _pair_table(words: list[Code], bits: int) -> np.ndarray:
    """Each entry without linbits, and what each linbit adds to it, in the shape (entries, 2)."""
    tables = [np.zeros((1 << bits, 2), np.uint32)]
    longer = {}
    for code, x, y in sorted(words, key=lambda word: -len(word[0])):
        entry = len(code) + _following(x > 0, y > 0) + (2 * x << X_VALUE) + (2 * y << Y_VALUE)
        table = tables[0]
        prefix = code[:bits]
        if len(code) > bits:
            if prefix not in longer:  # The longest code with this prefix comes first.
                link = sum(map(len, tables)) << SECOND_START | len(code) - bits << SECOND_BITS
                _fill(table, prefix, (link, 0))
                longer[prefix] = np.zeros((1 << len(code) - bits, 2), np.uint32)
                tables.append(longer[prefix])
            table = longer[prefix]
            code = code[bits:]
        _fill(table, code, (entry, _following(x == _ESCAPE, y == _ESCAPE)))
    return np.concatenate(tables)


def _following(x_bits: int, y_bits: int) -> int:
    return x_bits + y_bits + (x_bits << X_BITS) + (y_bits << Y_BITS)


def _quad_table(words: list[Code]) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.zeros(1 << QUAD_BITS, np.uint8)
    quads = np.zeros((1 << QUAD_BITS, 4), np.float32)
    for code, _, flags in words:
        signed: list[tuple[str, list[int]]] = [(code, [])]
        for flag in f"{flags:04b}":
            choices = (("0", 1), ("1", -1)) if flag == "1" else (("", 0),)
            signed = [(word + sign, [*values, value]) for word, values in signed for sign, value in choices]
        for word, values in signed:
            _fill(lengths, word, len(word))
            _fill(quads, word, values)
    return lengths, quads


def _fill(table: np.ndarray, code: str, entry: object) -> None:
    """Sets every entry whose index starts with `code`."""
    count = len(table) >> len(code)
    table[int(code, 2) * count :][:count] = entry
