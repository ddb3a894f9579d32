CREATE TABLE IF NOT EXISTS alarms (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    code TEXT NOT NULL,
    subject TEXT NOT NULL,
    severity TEXT NOT NULL,
    text TEXT NOT NULL,
    raised_ns INTEGER NOT NULL,
    cleared_ns INTEGER,
    acknowledged_ns INTEGER,
    acknowledged_by TEXT
);
CREATE UNIQUE INDEX IF NOT EXISTS active_alarms ON alarms (code, subject) WHERE cleared_ns IS NULL;
