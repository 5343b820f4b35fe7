import { postgresTool, startServer } from '@quintet/interop';
import { expect, onTestFinished, test } from 'vitest';

const TAP_SCHEMA = `
  CREATE TYPE mood AS ENUM ('calm', 'cross');
  CREATE DOMAIN age AS int CHECK (VALUE >= 0);
  CREATE TABLE owners (id serial PRIMARY KEY, name text NOT NULL UNIQUE, years age DEFAULT 0);
  CREATE TABLE pets (id int PRIMARY KEY, owner int REFERENCES owners, mood mood, CHECK (id > 0)) PARTITION BY RANGE (id);
  CREATE TABLE early_pets PARTITION OF pets FOR VALUES FROM (0) TO (100);
  CREATE INDEX by_name ON owners USING hash (name);
  CREATE VIEW names AS SELECT name FROM owners;
  CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.name := upper(NEW.name); RETURN NEW; END $$;
  CREATE TRIGGER shout BEFORE INSERT ON owners FOR EACH ROW EXECUTE FUNCTION shout();
  CREATE ROLE vet; GRANT SELECT ON owners TO vet;
  INSERT INTO owners (name) VALUES ('ann'), ('bo');
  CREATE FUNCTION test_isolated() RETURNS SETOF text LANGUAGE plpgsql AS $$
    BEGIN DELETE FROM owners; RETURN NEXT is_empty('TABLE owners'); END $$;`;

const PASSING = [
  `has_table('owners')`,
  `hasnt_table('nobody')`,
  `has_view('names')`,
  `has_sequence('owners_id_seq')`,
  `tables_are('public', ARRAY['owners', 'pets', 'early_pets'])`,
  `columns_are('owners', ARRAY['id', 'name', 'years'])`,
  `col_type_is('owners', 'name', 'text')`,
  `col_not_null('owners', 'name')`,
  `col_default_is('owners', 'years', 0)`,
  `col_is_pk('owners', 'id')`,
  `col_is_unique('owners', 'name')`,
  `fk_ok('pets', 'owner', 'owners', 'id')`,
  `has_check('pets')`,
  `has_index('owners', 'by_name', ARRAY['name'])`,
  `index_is_type('owners', 'by_name', 'hash')`,
  `is_partition_of('early_pets', 'pets')`,
  `enum_has_labels('mood', ARRAY['calm', 'cross'])`,
  `domain_type_is('age', 'integer')`,
  `function_returns('shout', 'trigger')`,
  `function_lang_is('shout', 'plpgsql')`,
  `trigger_is('owners', 'shout', 'shout')`,
  `has_cast('integer', 'bigint')`,
  `has_operator('integer', '<=', 'integer')`,
  `has_opclass('int4_ops')`,
  `has_extension('pgtap')`,
  `has_role('vet')`,
  `table_owner_is('owners', 'postgres')`,
  `table_privs_are('owners', 'vet', ARRAY['SELECT'])`,
  `results_eq('SELECT name FROM names ORDER BY 1', ARRAY['ANN', 'BO'])`,
  `set_eq('TABLE names', $$VALUES ('BO'), ('ANN')$$)`,
  `bag_has('TABLE names', $$VALUES ('BO')$$)`,
  `row_eq('SELECT * FROM owners WHERE id = 1', ROW(1, 'ANN', 0)::owners)`,
  `throws_ok('INSERT INTO pets VALUES (1, 9)', '23503')`,
  `lives_ok('INSERT INTO pets VALUES (1, 1)')`,
  `cmp_ok(2, '>', 1)`,
  `matches('abc'::text, '^a')`,
];

test("Debian's pgTAP installs, passes what is true and fails what is not", async () => {
  const server = await startServer({ settings: { extension_control_path: '/usr/share/postgresql/15' } });
  onTestFinished(() => server.dispose());
  await server.query(`CREATE SCHEMA tap; CREATE EXTENSION pgtap SCHEMA tap; ${TAP_SCHEMA}`);
  const psql = (...statements: string[]) =>
    postgresTool(
      'psql',
      server.url,
      '-XAtq',
      '-v',
      'ON_ERROR_STOP=1',
      '-c',
      'SET search_path = public, tap',
      ...statements.flatMap((sql) => ['-c', sql]),
    ).output();

  const failing = `results_eq('SELECT 1', 'SELECT 2', 'differs')`;
  const calls = [`plan(${PASSING.length + 1})`, ...PASSING, failing, 'finish()'];
  const output = await psql('BEGIN', ...calls.map((call) => `SELECT ${call}`), 'ROLLBACK');
  expect(output.match(/^not ok.*/gm)).toEqual([`not ok ${PASSING.length + 1} - differs`]);
  expect(output.match(/^ok /gm)).toHaveLength(PASSING.length);
  expect(output).toMatch(/have: \(1\)\n#\s+want: \(2\)/);
  expect(await psql(`SELECT runtests('^test_')`, 'SELECT count(*) FROM owners')).toMatch(
    /^ok 1 - public.test_isolated\n1\.\.1\n2\n$/m,
  );
});
