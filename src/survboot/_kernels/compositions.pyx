"""Listing the ways to put n draws on some rows: all of them, or the likely ones merged."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport llround, log
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

import numpy as np


def next_compositions(int64_t[::1] state, Py_ssize_t size):
    cdef Py_ssize_t rows = state.shape[0], index, row
    cdef int64_t moved
    result = np.empty((size, rows))
    cdef double[:, ::1] out = result
    with nogil:
        for index in range(size):
            for row in range(rows):
                out[index, row] = state[row]
            # Move one draw up from the first row that has any, and the others back to row 0.
            row = 0
            while state[row] == 0:
                row += 1
            moved, state[row] = state[row], 0
            state[0] = moved - 1
            state[(row + 1) % rows] += 1
    return result


def additive_logs(Py_ssize_t n, double scale):
    result = np.zeros(n + 1, np.int64)
    cdef int64_t[::1] logs = result
    cdef int64_t prime, power, multiple, term
    for prime in range(2, n + 1):
        if logs[prime] == 0:
            term, power = llround(log(prime) * scale), prime
            while power <= n:
                for multiple from power <= multiple <= n by power:
                    logs[multiple] += term
                power *= prime
    return result


def merge_states(
    int64_t[::1] keys, double[::1] masses, int64_t[::1] starts, double[:, ::1] moves,
    int64_t[::1] sources, int64_t[::1] before, int64_t[::1] after, double floor,
    Py_ssize_t most_work,
):
    cdef Py_ssize_t bands = starts.shape[0] - 1, targets = moves.shape[0]
    cdef Py_ssize_t target, tap, source, state, first, size = 0, work = 0, terms, bits, slot, kept
    cdef double least = floor / 16, move, mass
    cdef int64_t key, shift
    cdef double[::1] heaviest = np.zeros(bands)
    for source in range(bands):
        for state in range(starts[source], starts[source + 1]):
            heaviest[source] = max(heaviest[source], masses[state])

    # One target has no more terms than there are states, and no more states are kept than terms.
    room = min(most_work, keys.shape[0] * moves.shape[1]) + keys.shape[0]
    result = np.empty(room, np.int64), np.empty(room), np.zeros(targets + 1, np.int64)
    cdef int64_t[::1] new_keys = result[0], new_starts = result[2]
    cdef double[::1] new_masses = result[1]
    cdef int64_t[::1] table = np.empty(4 * keys.shape[0] + 2, np.int64)  # a state's place, plus 1
    for target in range(targets):
        PyErr_CheckSignals()
        terms, first, bits = 0, size, 1
        for tap in range(max(0, -sources[target]), min(moves.shape[1], bands - sources[target])):
            source = sources[target] + tap
            if moves[target, tap] * heaviest[source] >= least:
                terms += starts[source + 1] - starts[source]
        work += terms
        if work > most_work:
            return None
        while 1 << bits < 2 * terms:
            bits += 1
        memset(&table[0], 0, sizeof(int64_t) << bits)
        for tap in range(max(0, -sources[target]), min(moves.shape[1], bands - sources[target])):
            source, move = sources[target] + tap, moves[target, tap]
            if move * heaviest[source] < least:
                continue
            shift = after[target] - before[source]
            for state in range(starts[source], starts[source + 1]):
                mass = move * masses[state]
                if mass < least:
                    continue
                key = keys[state] + shift
                slot = (<uint64_t>key * 0x9E3779B97F4A7C15ULL) >> (64 - bits)
                while table[slot] and new_keys[table[slot] - 1] != key:
                    slot = (slot + 1) & ((1 << bits) - 1)
                if table[slot]:
                    new_masses[table[slot] - 1] += mass
                else:
                    new_keys[size], new_masses[size] = key, mass
                    size += 1
                    table[slot] = size
        kept = first
        for state in range(first, size):
            new_keys[kept], new_masses[kept] = new_keys[state], new_masses[state]
            kept += new_masses[state] >= floor
        size = new_starts[target + 1] = kept
    return result[0][:size], result[1][:size], result[2], work
