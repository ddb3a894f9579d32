CREATE TABLE IF NOT EXISTS climate (
    time_ns INTEGER NOT NULL,
    bungalow TEXT NOT NULL,
    temperature_c REAL NOT NULL,
    humidity_pct REAL NOT NULL,
    PRIMARY KEY (time_ns, bungalow)
);

CREATE TABLE IF NOT EXISTS step_logs (start_ns INTEGER PRIMARY KEY, message BLOB NOT NULL);
