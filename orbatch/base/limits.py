"""The largest inputs that orbatch takes. docs/model.md lists them for users."""

MAX_JSON_MB = 20
MAX_JSON_OBJECTS = 100_000
MAX_TABLE_MB = 100
MAX_WORKBOOK_UNPACKED_MB = 300
MAX_WORKBOOK_CELLS = 20_000_000  # rows times columns of one sheet
MAX_PATIENTS = 1_000  # the lane kernel keeps a patient's position in ten bits
MAX_RESOURCES = 1_000  # names in `rooms`, and in `surgeons`
MAX_TYPES = 20_000
MAX_WINDOWS = 100  # of one room or surgeon
MAX_CAPACITY = 1_000_000
MAX_PACU_LOAD = 100
MAX_WEIGHT = 1_000_000_000
MAX_CLOCK_MIN = 7 * 24 * 60
MAX_DURATION_MIN = 7 * 24 * 60  # of a duration's mean, and of its standard deviation
MAX_LEAD_MIN = 24 * 60
MAX_REPLICATIONS = 10_000_000
MAX_SEARCH_REPLICATIONS = 100_000  # a search holds its days in memory
MAX_EVALUATIONS = 1_000_000
