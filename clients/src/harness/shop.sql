-- The schema for clients that have no way to make their own.
CREATE EXTENSION citext;
CREATE TYPE status AS ENUM ('new', 'paid', 'sent');
CREATE TYPE address AS (street text, zip int);
CREATE DOMAIN price AS numeric(10, 2) CHECK (VALUE >= 0);
CREATE TABLE customers (
  id serial PRIMARY KEY,
  email citext NOT NULL UNIQUE,
  name varchar(40) DEFAULT 'nobody',
  home address,
  tags text[] NOT NULL DEFAULT '{}',
  profile jsonb
);
CREATE TABLE orders (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  customer int NOT NULL REFERENCES customers ON DELETE CASCADE,
  status status NOT NULL DEFAULT 'new',
  total price,
  tax numeric GENERATED ALWAYS AS (total / 5) STORED,
  placed timestamptz(3) NOT NULL DEFAULT '2024-02-29 12:00Z'
);
CREATE INDEX open_orders ON orders (customer, placed DESC) WHERE status <> 'sent';
CREATE VIEW takings AS SELECT customer, sum(total) FROM orders GROUP BY customer;
CREATE FUNCTION discounted(amount numeric, percent int DEFAULT 10) RETURNS numeric
  LANGUAGE sql RETURN round(amount * (100 - percent) / 100, 2);
CREATE FUNCTION orders_of(who int) RETURNS refcursor LANGUAGE plpgsql AS $$
  DECLARE result refcursor;
  BEGIN OPEN result FOR SELECT total FROM orders WHERE customer = who ORDER BY id; RETURN result; END $$;
CREATE PROCEDURE count_orders(who int, OUT how_many int) LANGUAGE sql
  AS 'SELECT count(*)::int FROM orders WHERE customer = who';
COMMENT ON TABLE orders IS 'What was bought';
COMMENT ON COLUMN orders.total IS 'Before tax';
INSERT INTO customers (email, home, tags, profile) VALUES
  ('Ann@example.com', ('Elm St', 12345), '{new,"very good"}', '{"age": 30}'), ('bob@example.com', NULL, '{}', NULL);
INSERT INTO orders (customer, total) VALUES (1, 10.50), (1, 20), (2, 5);
