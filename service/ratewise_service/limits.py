"""How much a caller may ask for. The protos and docs/api.md state the same figures."""

MESSAGE_BYTES = 64 * 2**20
JSON_VALUES = MESSAGE_BYTES // 8  # As many doubles as a gRPC request can hold.
TEXT_BYTES = 2**18  # Far above every limit on a text, and checked before the text is built.
PAGE_BYTES = 4_000_000  # A stock gRPC client accepts 4 MiB.
NAME_LENGTH = 200
REQUEST_ID_LENGTH = 128
PARAMETERS = 32
LABELS = 256
LABEL_LENGTH = 64
BATCH_OUTCOMES = 100_000
BATCH_VALUES = 1_000_000
GROUPS = 32
STEPS = 10**15
WARNING_LENGTH = 1_000
WARNINGS_PER_REPORT = 16
WARNINGS_KEPT = 100
ROUND_SIZE = 10_000_000
BASE_TILES = 100_000
EXPERIMENT_BYTES = 128 * 10**6
EXPERIMENTS_PER_PAGE = 1_000
OUTCOMES_PER_PAGE = 10_000
