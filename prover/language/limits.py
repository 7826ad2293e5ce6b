"""Bounds on a problem's size. They sit well above real use, and keep every refusal quick."""

MAX_FILE_BYTES = 1 << 20
MAX_DATA_BYTES = 1 << 24  # a samples file
MAX_CERTIFICATE_BYTES = 1 << 30
MAX_CHARACTERS = 50_000  # of one expression
MAX_NODES = 10_000  # of one tree
MAX_EXPANDED = 300_000  # operations to write out the names and derivatives of a problem
MAX_DEPTH = 60
MAX_DEPTH_THROUGH_PARAMETERS = 150
MAX_ORDER = 12
MAX_UNKNOWNS = 16
MAX_PARAMETERS = 200
MAX_PLACES = 64  # interior points and jumps
MAX_CONDITIONS = 256
MAX_INTEGRALS = 16
MAX_VALUES = 200
MAX_NAME = 40
MAX_TITLE = 500
MAX_DIGITS = 1000  # of a decimal, and of the accuracy asked for
MAX_DECIMAL_EXPONENT = 1000
MAX_MAGNITUDE = 300  # constants stay below 10 to this power, since the search works in float64
MAX_EIGENVALUES = 1000
MAX_MODES = 20_000
MAX_NU = 100
MAX_WORKERS = 1024
MAX_COEFFICIENTS = 20_000  # of a guess
MAX_SAMPLES = 200_000
