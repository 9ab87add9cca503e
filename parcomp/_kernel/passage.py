"""What `gate.py` is told of a kernel: an array of addresses, and then its parameters' sizes."""

PYTHON_FUNCTIONS = (
    "PyTuple_GetItem", "PyLong_AsUnsignedLongLongMask", "PyObject_GetBuffer", "PyBuffer_Release",
    "PyEval_SaveThread", "PyEval_RestoreThread", "PyErr_Occurred", "PyErr_SetObject",
)  # fmt: skip
GET_ITEM, AS_INTEGER, GET_BUFFER, RELEASE_BUFFER = range(4)
RELEASE_GIL, TAKE_GIL, HAS_ERROR, SET_ERROR = range(4, 8)
KERNEL, ERROR_TYPE, SIZES = range(8, 11)

MOST_WORDS = 40  # That a kernel takes: two for each span, one for each integer, and two more.
