-- Spans of time [first, last) whose raw or step files have gone. A row lies within one day.
CREATE TABLE IF NOT EXISTS losses (
    kind TEXT NOT NULL,
    reason TEXT NOT NULL,
    first_ns INTEGER NOT NULL,
    last_ns INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS losses_by_time ON losses (kind, first_ns);

-- The days whose end the live data ran through. Retention counts these, not the calendar.
CREATE TABLE IF NOT EXISTS lived_days (day TEXT PRIMARY KEY);

-- The last revision of each product that was found damaged, so that none is used twice.
CREATE TABLE IF NOT EXISTS damaged (
    kind TEXT NOT NULL,
    day TEXT NOT NULL,
    name TEXT NOT NULL,
    revision INTEGER NOT NULL,
    PRIMARY KEY (kind, day, name)
);
