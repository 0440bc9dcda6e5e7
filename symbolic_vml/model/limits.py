"""What a model may not exceed, so that any file is read or refused within seconds."""

FILE_BYTES = 1_000_000
NESTING = 40  # levels of mappings and lists
VALUES = 100_000  # keys and values, with aliases expanded
CHARACTERS = 1_000_000  # of those keys and values
STATES = 1_000  # of one component, diagnostic or variable
EXPRESSION_DEPTH = 100  # with utilities written out
EXPRESSION_TERMS = 100_000  # likewise; also in all the expressions of parameters together
RULE_WORK = 10**8  # cases times terms, to show that rules with no catch-all leave nothing out
STEPS = 100_000_000  # in a horizon, or a law's `max`
RANGE_VALUES = 10**15
