CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);

-- Every file in the store. Replacing a product raises its revision.
CREATE TABLE IF NOT EXISTS products (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    day TEXT NOT NULL,
    name TEXT NOT NULL,
    revision INTEGER NOT NULL,
    path TEXT NOT NULL UNIQUE,
    sha256 TEXT NOT NULL,
    bytes INTEGER NOT NULL,
    provenance TEXT NOT NULL,
    UNIQUE (kind, day, name)
);

-- The site's settings and tables, once for each version that a product names.
CREATE TABLE IF NOT EXISTS settings (digest TEXT PRIMARY KEY, snapshot TEXT NOT NULL);

-- Which bytes of which raw file hold samples of a span of time.
CREATE TABLE IF NOT EXISTS raw_spans (
    first_ns INTEGER NOT NULL,
    last_ns INTEGER NOT NULL,
    product INTEGER NOT NULL REFERENCES products (id) ON DELETE CASCADE,
    offset INTEGER NOT NULL,
    length INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS raw_spans_by_time ON raw_spans (first_ns);
CREATE INDEX IF NOT EXISTS raw_spans_by_product ON raw_spans (product);

-- The work queue. A row goes in the transaction that finishes it, so a kill loses none.
CREATE TABLE IF NOT EXISTS due_steps (start_ns INTEGER PRIMARY KEY);
CREATE TABLE IF NOT EXISTS due_days (
    stage TEXT NOT NULL, day TEXT NOT NULL, PRIMARY KEY (stage, day)
);

CREATE TABLE IF NOT EXISTS ingested (
    sha256 TEXT PRIMARY KEY, name TEXT NOT NULL, days TEXT NOT NULL
);
