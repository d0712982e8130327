"""The general kernel's sorted lines and its heap of endings, both as plain arrays of integers."""

from orbatch.simulate.compiled import compiled_inner
from orbatch.simulate.department import Ints


@compiled_inner
def join(line: Ints, head: int, tail: int, entry: int) -> int:
    """Insert into a sorted line. Few entries move up from the back: latecomers, and ties between rounds."""
    position = tail
    while position > head and line[position - 1] > entry:
        line[position] = line[position - 1]
        position -= 1
    line[position] = entry
    return tail + 1


@compiled_inner
def push(heap: Ints, size: int, time: int, kind: int, whose: int) -> int:
    entry, position = time << 15 | kind << 12 | whose, size
    while position and heap[(position - 1) >> 1] > entry:
        heap[position] = heap[(position - 1) >> 1]
        position = (position - 1) >> 1
    heap[position] = entry
    return size + 1


@compiled_inner
def pop(heap: Ints, size: int) -> int:
    size -= 1
    entry, position = heap[size], 0
    while 2 * position + 1 < size:
        child = 2 * position + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[position] = heap[child]
        position = child
    heap[position] = entry
    return size
