/** The few of psql's backslash commands that the shell has. Each is some queries of the catalogs. */

export interface Lookup {
  readonly text: string;
  readonly values?: string[];
  /** Printed only if it finds something. */
  readonly isOptional?: boolean;
}

export const HELP = `End a statement with a semicolon. Ctrl-C cancels it.
  \\d        list tables, views and sequences
  \\dt       list tables
  \\d NAME   show the columns, indexes and constraints of one
  \\l        list databases
  \\q        quit`;

const RELATIONS = `
  SELECT n.nspname AS schema, c.relname AS name, k.kind
  FROM pg_catalog.pg_class c
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  JOIN (VALUES ('r', 'table'), ('p', 'partitioned table'), ('f', 'foreign table'), ('v', 'view'),
               ('m', 'materialized view'), ('S', 'sequence')) k (letter, kind) ON k.letter = c.relkind::text
  WHERE n.nspname NOT IN ('pg_catalog', 'information_schema') AND k.kind LIKE $1
  ORDER BY 1, 2`;

const COLUMNS = `
  SELECT attname AS column, format_type(atttypid, atttypmod) AS type,
         CASE WHEN attnotnull THEN 'not null' END AS nullable, pg_get_expr(adbin, adrelid) AS default
  FROM pg_catalog.pg_attribute LEFT JOIN pg_catalog.pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
  WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped
  ORDER BY attnum`;

const INDEXES_AND_CONSTRAINTS = `
  SELECT conname::text AS name, pg_get_constraintdef(oid) AS definition
  FROM pg_catalog.pg_constraint WHERE conrelid = $1::regclass
  UNION ALL
  SELECT indexrelid::regclass::text, pg_get_indexdef(indexrelid)
  FROM pg_catalog.pg_index
  WHERE indrelid = $1::regclass
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_constraint WHERE conindid = indexrelid AND contype <> 'f')
  ORDER BY 1`;

export function lookupsFor(line: string): Lookup[] {
  const [, command, name] = /^(\S+)\s*(.*?)[\s;]*$/.exec(line.trim())!;
  if (command === '\\d' && name) {
    return [
      { text: COLUMNS, values: [name] },
      { text: INDEXES_AND_CONSTRAINTS, values: [name], isOptional: true },
    ];
  }
  if (command === '\\d') return [{ text: RELATIONS, values: ['%'] }];
  if (command === '\\dt' && !name) return [{ text: RELATIONS, values: ['%table'] }];
  if (command === '\\l' && !name) return [{ text: 'SELECT datname AS name FROM pg_catalog.pg_database ORDER BY 1' }];
  throw new Error(`there is no command ${line.trim()} (\\? lists them)`);
}
