# Letting Ctrl-C, or the end of a call on another thread, stop a long loop.

from cpython.exc cimport PyErr_CheckSignals

from survboot._interrupts import check_cancelled


cdef bint caught_interruption(void *interruptions) noexcept with gil:
    """The exception goes into a list, for the kernel's caller to raise once it holds the lock."""
    try:
        PyErr_CheckSignals()
        check_cancelled()
    except BaseException as error:
        (<list>interruptions).append(error)
        return True
    return False
