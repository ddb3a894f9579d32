CREATE TABLE IF NOT EXISTS events (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    verdict TEXT,
    judged_by TEXT,
    judged_ns INTEGER,
    -- Whether it has had its turn to raise each alarm.
    overburden_alarmed INTEGER NOT NULL DEFAULT 0,
    counted INTEGER NOT NULL DEFAULT 0
);

-- What each step made of an event. Two steps may hear one; the stronger origin describes it.
CREATE TABLE IF NOT EXISTS sightings (
    event INTEGER NOT NULL REFERENCES events (id),
    step_ns INTEGER NOT NULL,
    time_ns INTEGER NOT NULL,
    heard_ns INTEGER NOT NULL,
    x REAL NOT NULL,
    y REAL NOT NULL,
    depth REAL NOT NULL,
    x_error_m REAL NOT NULL,
    y_error_m REAL NOT NULL,
    depth_error_m REAL NOT NULL,
    magnitude REAL NOT NULL,
    zone TEXT NOT NULL,
    strength REAL NOT NULL,
    channels INTEGER NOT NULL,
    method TEXT NOT NULL,
    PRIMARY KEY (event, step_ns)
);
CREATE INDEX IF NOT EXISTS sightings_by_step ON sightings (step_ns);
CREATE INDEX IF NOT EXISTS sightings_by_time ON sightings (time_ns);
CREATE INDEX IF NOT EXISTS sightings_by_arrival ON sightings (heard_ns);

-- Steps to listen to again: their past has changed, or they wait for the site's first shots.
CREATE TABLE IF NOT EXISTS due_listening (
    start_ns INTEGER PRIMARY KEY, needs_shots INTEGER NOT NULL
);

CREATE TABLE IF NOT EXISTS listened (
    start_ns INTEGER PRIMARY KEY, recorded_s REAL NOT NULL, clean_s REAL NOT NULL
);
