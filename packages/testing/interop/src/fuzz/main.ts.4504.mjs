// packages/testing/interop/src/fuzz/main.ts
import pg3 from 'pg';

// packages/testing/interop/src/postgres-server.ts
import { execFileSync } from 'node:child_process';
import { once as once2 } from 'node:events';
import { chownSync, rmSync as rmSync2 } from 'node:fs';
import { createServer } from 'node:net';
import { join as join3 } from 'node:path';

// packages/testing/interop/src/postgres-tools.ts
import { existsSync } from 'node:fs';
import { join as join2 } from 'node:path';

// packages/testing/interop/src/server-process.ts
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
var PROJECT_ROOT = fileURLToPath(import.meta.url).replace(/packages\/testing\/.*$/, '');
var COMMAND = join(PROJECT_ROOT, 'dist/quintet.js');
var PATIENCE_MS = 5e4;
function temporaryFolder() {
  return mkdtempSync(join(tmpdir(), 'quintet-test-'));
}
async function eventually(probe, what) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(10)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${what}`);
}
var Program = class {
  stdout = '';
  stderr = '';
  /** Resolves with the exit code, which is null after a signal. */
  exited;
  #child;
  constructor(command, args, env = {}) {
    this.#child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
    this.#child.stdout.on('data', (chunk) => (this.stdout += chunk.toString()));
    this.#child.stderr.on('data', (chunk) => (this.stderr += chunk.toString()));
    this.exited = once(this.#child, 'close').then(([code]) => code);
  }
  get pid() {
    return this.#child.pid;
  }
  get running() {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }
  /** Waits for `pattern` on standard output. */
  printed(pattern) {
    return eventually(async () => {
      if (!this.running) await this.exited;
      const match = pattern.exec(this.stdout);
      if (!match && !this.running) throw new Error(`the program ended early: ${this.stderr}`);
      return match;
    }, String(pattern));
  }
  /** Gives standard output, and throws unless the exit code is zero. */
  async output() {
    const code = await this.exited;
    if (code !== 0) throw new Error(`${this.#child.spawnargs.join(' ')} exited with ${code}: ${this.stderr}`);
    return this.stdout;
  }
  stop(signal = 'SIGINT') {
    this.#child.kill(signal);
    return this.exited;
  }
};
function quintet(args, env) {
  return new Program(process.execPath, [COMMAND, ...args], env);
}
async function startServer(options = {}) {
  const { data = temporaryFolder(), port = 0, embedded, settings = {}, env } = options;
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  if (embedded) flags.push('--embedded');
  const program = quintet(['start', '--data', data, '--port', String(port), ...flags], env);
  try {
    const [url] = await program.printed(/postgres:\/\/\S+(?=\n)/);
    return new ServerProcess(program, data, url);
  } catch (error) {
    await program.stop('SIGQUIT');
    if (!options.data) rmSync(data, { recursive: true, force: true });
    throw error;
  }
}
var ServerProcess = class {
  constructor(program, data, url) {
    this.program = program;
    this.data = data;
    this.url = url;
    this.port = Number(new URL(url).port);
  }
  program;
  data;
  url;
  port;
  /** A lost connection shows as the failure of its next query. */
  async connect() {
    const client = new pg.Client(this.url).on('error', () => void 0);
    await client.connect();
    return client;
  }
  /** Runs `sql` on a connection of its own, and gives the rows of its last statement. */
  async query(sql, parameters) {
    const client = await this.connect();
    try {
      return [await client.query(sql, parameters)].flat().at(-1).rows;
    } finally {
      await client.end();
    }
  }
  async status() {
    const output = await quintet(['status', '--data', this.data, '--json']).output();
    return JSON.parse(output).services;
  }
  /** Kills services with SIGKILL, and waits until all five are up again. */
  async crash(...names) {
    const roster = () => JSON.parse(readFileSync(join(this.data, 'quintet/services.json'), 'utf8'));
    const victims = roster()
      .filter(({ name }) => names.includes(name))
      .map(({ pid }) => pid);
    for (const pid of victims) process.kill(pid, 'SIGKILL');
    const isBack = ({ address, pid }) => Boolean(address) && !victims.includes(pid);
    await eventually(() => roster().every(isBack), `${names.join(', ')} to restart`);
  }
  /** Stops at once, and removes the folder. */
  async dispose() {
    await this.program.stop('SIGQUIT');
    rmSync(this.data, { recursive: true, force: true });
  }
};

// packages/testing/interop/src/postgres-tools.ts
var FOLDERS = [process.env['PG_BINDIR'], '/usr/lib/postgresql/15/bin', '/opt/homebrew/opt/postgresql@15/bin'];
function postgresToolPath(name) {
  const folder = FOLDERS.find((candidate) => candidate && existsSync(join2(candidate, name)));
  return folder ? join2(folder, name) : name;
}

// packages/testing/interop/src/postgres-server.ts
async function startPostgres() {
  const data = temporaryFolder();
  const owner = unprivilegedOwner();
  if (owner) chownSync(data, owner.uid, owner.gid);
  const run = (tool, ...args) =>
    void execFileSync(postgresToolPath(tool), ['-D', data, ...args], { ...owner, cwd: data, stdio: 'pipe' });
  const port = await freePort();
  const options = `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=`;
  try {
    run('initdb', '--data-checksums', '--username=postgres', '--auth=trust', '--no-locale', '--encoding=UTF8');
    run('pg_ctl', '--wait', '--log', join3(data, 'log'), '--options', options, 'start');
  } catch (error) {
    rmSync2(data, { recursive: true });
    throw error;
  }
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    data,
    dispose() {
      run('pg_ctl', '--wait', '--mode=immediate', 'stop');
      rmSync2(data, { recursive: true });
    },
  };
}
function unprivilegedOwner() {
  if (process.getuid?.() !== 0) return void 0;
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}
async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once2(server, 'listening');
  const { port } = server.address();
  await once2(server.close(), 'close');
  return port;
}

// packages/testing/interop/src/fuzz/compare.ts
import { isDeepStrictEqual } from 'node:util';

// packages/testing/interop/src/scripts/sql-script.ts
import { readdirSync } from 'node:fs';
import { join as join4 } from 'node:path';
import pg2 from 'pg';
var FOLDER = join4(PROJECT_ROOT, 'packages/testing/interop/sql');
var AS_TEXT = { getTypeParser: () => (text) => text };
async function answerOf(client, sql, ordered = /order by|^\s*(explain|fetch)/i.test(sql)) {
  try {
    const { rows, command, rowCount } = [await client.query({ text: sql, rowMode: 'array', types: AS_TEXT })]
      .flat()
      .at(-1);
    if (rows.length === 0) return /^(INSERT|UPDATE|DELETE|MERGE|MOVE)$/.test(command) ? [`${command} ${rowCount}`] : [];
    const lines = rows.map((row) => row.map((value) => value ?? 'NULL').join(' | '));
    return (ordered ? lines : lines.sort()).flatMap((line) => line.split('\n'));
  } catch (error) {
    if (!(error instanceof pg2.DatabaseError)) throw error;
    return [`ERROR ${error.code}`];
  }
}

// packages/common/runtime/src/seeded-random.ts
function seededRandom(seed) {
  let state = Math.imul(seed + 1, 2654435761) | 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

// packages/testing/interop/src/fuzz/dice.ts
var Dice = class {
  #draw;
  constructor(seed) {
    this.#draw = seededRandom(Math.imul(seed, 2654435761));
  }
  /** From 0 up to, but without, `limit`. */
  below(limit) {
    return Math.floor(this.#draw() * limit);
  }
  between(least, most) {
    return least + this.below(most - least + 1);
  }
  chance(percent) {
    return this.below(100) < percent;
  }
  pick(choices) {
    return choices[this.below(choices.length)];
  }
  /** Calls one of `makers`. */
  oneOf(...makers) {
    return this.pick(makers)();
  }
  maybe(percent, make) {
    return this.chance(percent) ? make() : '';
  }
  several(least, most, make) {
    return Array.from({ length: this.between(least, most) }, (_, index) => make(index));
  }
};

// packages/testing/interop/src/fuzz/schema.ts
var TYPES = ['int', 'int', 'bigint', 'numeric', 'float8', 'text', 'bool'];
var WORDS = ['', 'a', 'ab', 'abc', 'b', 'B', 'ba', '\xE9', 'z z', 'a%'];
function literal(dice, type) {
  switch (type) {
    case 'int':
      return `(${dice.between(-2, 9)})`;
    case 'bigint':
      return `(${dice.between(-2, 9)})::bigint`;
    case 'numeric':
      return `(${(dice.between(-4, 18) / 2).toFixed(2)})`;
    case 'float8':
      return `(${dice.between(-4, 18) / 2})::float8`;
    case 'text':
      return `'${dice.pick(WORDS)}'::text`;
    case 'bool':
      return String(dice.chance(50));
  }
}
function cell(dice, type) {
  return dice.chance(15) ? `NULL::${type}` : literal(dice, type);
}
function indexOn(dice, { name, columns }) {
  const keys = dice.several(1, 3, () => {
    const column = dice.pick(columns);
    const key = column.type === 'int' && dice.chance(10) ? `(${column.name} + 1)` : column.name;
    return key + dice.pick(['', '', '', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST']);
  });
  const include = dice.maybe(15, () => ` INCLUDE (${dice.pick(columns).name})`);
  return `CREATE INDEX ON ${name} (${keys.join(', ')})${include}${dice.maybe(10, () => ` WHERE ${dice.pick(columns).name} IS NOT NULL`)}`;
}
function randomSchema(dice) {
  const statements = [];
  const tables = dice.several(3, 5, (number) => {
    const others = dice.several(2, 5, (index) => ({ name: `c${index}`, type: dice.pick(TYPES) }));
    const table = {
      name: `t${number}`,
      columns: [{ name: 'id', type: 'int' }, ...others],
      rows: dice.pick([0, 1, 4, 8, 12, 20, 30]),
    };
    statements.push(
      `CREATE TABLE ${table.name} (id int${dice.maybe(60, () => ' PRIMARY KEY')}, ${others.map(({ name, type }) => `${name} ${type}`).join(', ')})`,
    );
    const rows = Array.from(
      { length: table.rows },
      (_, id) => `(${[id, ...others.map(({ type }) => cell(dice, type))].join(', ')})`,
    );
    if (rows.length > 0) statements.push(`INSERT INTO ${table.name} VALUES ${rows.join(', ')}`);
    statements.push(...dice.several(0, 3, () => indexOn(dice, table)));
    if (dice.chance(60)) statements.push(`${dice.pick(['ANALYZE', 'VACUUM ANALYZE'])} ${table.name}`);
    return table;
  });
  return { tables, statements };
}

// packages/testing/interop/src/fuzz/expressions.ts
var COMPARISONS = ['=', '=', '=', '<>', '<', '<=', '>', '>='];
var NUMBERS = ['int', 'bigint', 'numeric', 'float8'];
var Expressions = class {
  constructor(dice, columns, subquery) {
    this.dice = dice;
    this.columns = columns;
    this.subquery = subquery;
  }
  dice;
  columns;
  subquery;
  of(type, depth = 2) {
    const { dice } = this;
    if (depth <= 0 || dice.chance(type === 'bool' ? 10 : 55)) return this.#leaf(type);
    const same = () => this.of(type, depth - 1);
    if (dice.chance(type === 'bool' ? 8 : 35)) {
      return dice.oneOf(
        () => `coalesce(${same()}, ${same()})`,
        () => `nullif(${same()}, ${same()})`,
        () => `${dice.pick(['greatest', 'least'])}(${same()}, ${same()})`,
        () => `CASE WHEN ${this.condition(depth - 1)} THEN ${same()}${dice.maybe(70, () => ` ELSE ${same()}`)} END`,
        () => `CASE ${this.of('int', depth - 1)} WHEN ${literal(dice, 'int')} THEN ${same()} ELSE ${same()} END`,
        () => (this.subquery ? `(${this.subquery([type], this.columns, true)})` : same()),
      );
    }
    if (type === 'bool') return this.condition(depth);
    if (type !== 'text') return this.#number(type, depth - 1);
    return dice.oneOf(
      () => `(${same()} || ${same()})`,
      () => `${dice.pick(['upper', 'lower', 'btrim'])}(${same()})`,
      () => `left(${same()}, ${this.of('int', 0)})`,
      () => `(${this.of('int', depth - 1)})::text`,
    );
  }
  condition(depth = 2) {
    const { dice, subquery, columns } = this;
    const type = columns.length > 0 && dice.chance(80) ? dice.pick(columns).type : dice.pick(TYPES);
    const operand = () => this.of(type, depth - 1);
    const other = () => this.of(NUMBERS.includes(type) && dice.chance(20) ? dice.pick(NUMBERS) : type, depth - 1);
    const not = () => dice.pick(['', 'NOT ']);
    if (depth > 0 && dice.chance(35)) {
      const part = () => this.condition(depth - 1);
      return dice.oneOf(
        () => `(${part()} AND ${part()})`,
        () => `(${part()} OR ${part()})`,
        () => `(${not()}${part()})`,
      );
    }
    if (subquery && dice.chance(25)) {
      return dice.oneOf(
        () => `(${not()}EXISTS (${subquery([type], columns, false)}))`,
        () => `(${operand()} ${not()}IN (${subquery([type], columns, false)}))`,
        () => `((${operand()}, ${this.of('int', 0)}) ${not()}IN (${subquery([type, 'int'], columns, false)}))`,
        () =>
          `(${operand()} ${dice.pick(COMPARISONS)} ${dice.pick(['ANY', 'ALL'])} (${subquery([type], columns, false)}))`,
      );
    }
    if (dice.chance(50))
      return `(${operand()} ${dice.pick(COMPARISONS)} ${dice.chance(50) ? literal(dice, type) : other()})`;
    return dice.oneOf(
      () => `(${operand()} IS ${not()}NULL)`,
      () => `(${operand()} IS ${not()}DISTINCT FROM ${other()})`,
      () => `(${operand()} ${not()}BETWEEN ${literal(dice, type)} AND ${other()})`,
      () => `(${operand()} ${not()}IN (${dice.several(1, 8, () => cell(dice, type)).join(', ')}))`,
      () => `((${operand()}, ${this.of('int', 0)}) ${dice.pick(COMPARISONS)} (${operand()}, ${this.of('int', 0)}))`,
      () => `(${this.of('text', depth - 1)} ${not()}LIKE '${dice.pick(['a%', '%b%', '_', 'ab%', 'a\\%'])}')`,
      () => `(${this.of('bool', 0)} IS ${not()}${dice.pick(['TRUE', 'FALSE', 'UNKNOWN'])})`,
    );
  }
  aggregate(type, suffix = '') {
    const { dice } = this;
    const call = (name, of) =>
      `${name}(${suffix ? '' : dice.maybe(20, () => 'DISTINCT ')}${this.of(of, 1)})${dice.maybe(15, () => ` FILTER (WHERE ${this.condition(0)})`)}${suffix}`;
    if (type === 'bool') return call(dice.pick(['bool_and', 'bool_or']), type);
    if (dice.chance(40) || type === 'int' || type === 'text') return call(dice.pick(['min', 'max']), type);
    if (type === 'bigint')
      return dice.oneOf(
        () => `count(*)${suffix}`,
        () => call('count', dice.pick(TYPES)),
        () => call('sum', 'int'),
      );
    return type === 'numeric'
      ? `round(${call(dice.pick(['sum', 'avg']), dice.pick(['bigint', 'numeric']))}, 2)`
      : call('sum', type);
  }
  #leaf(type) {
    const candidates = this.columns.filter((column) => column.type === type);
    return candidates.length > 0 && this.dice.chance(88) ? this.dice.pick(candidates).name : cell(this.dice, type);
  }
  #number(type, depth) {
    const { dice } = this;
    const same = () => this.of(type, depth);
    const from = (source) => `(${this.of(source, depth)})::${type === 'numeric' ? 'numeric(30, 2)' : type}`;
    if (dice.chance(50)) return `(${same()} ${dice.pick(['+', '-'])} ${same()})`;
    if (type === 'float8' || type === 'numeric')
      return dice.oneOf(
        () => `abs(${same()})`,
        () => from('int'),
        () => from('bigint'),
      );
    return dice.oneOf(
      () => `(${same()} ${dice.pick(['/', '%'])} nullif(${same()}, 0))`,
      () => `(${same()} % 7 * (${same()} % 5))`,
      () => `(length(${this.of('text', depth)}))::${type}`,
      () => (type === 'bigint' ? from(dice.pick(NUMBERS)) : `abs(${same()})`),
    );
  }
};

// packages/testing/interop/src/fuzz/queries.ts
var SOURCE_BUDGET = 5;
var Queries = class {
  constructor(dice, stored) {
    this.dice = dice;
    this.stored = stored;
    this.#tables = stored;
  }
  dice;
  stored;
  #aliases = 0;
  #budget = 0;
  #tables;
  /** `ordered` says that the order of its rows is determined too. */
  next() {
    const { dice } = this;
    [this.#aliases, this.#budget, this.#tables] = [0, SOURCE_BUDGET, this.stored];
    const prefix = dice.maybe(15, () => this.#with());
    if (dice.chance(4)) return { sql: prefix + this.#change(), ordered: false };
    const types = dice.several(1, 4, () => dice.pick(TYPES));
    const ordered = dice.chance(40);
    return { sql: prefix + this.#query(types, []) + (ordered ? this.#orderBy(types, dice.chance(50)) : ''), ordered };
  }
  #subquery = (types, visible, oneRow) => {
    const { dice } = this;
    const outer = dice.chance(65) ? visible : [];
    if (!oneRow) return this.#limited(types, outer);
    if (dice.chance(50)) return `${this.#query(types, outer)} ORDER BY 1 LIMIT 1`;
    const from = this.#from(outer);
    return `SELECT ${new Expressions(dice, from.columns).aggregate(types[0])} FROM ${from.text}${this.#where(from, outer)}`;
  };
  #expressions(columns) {
    return new Expressions(this.dice, columns, this.#budget > 0 ? this.#subquery : void 0);
  }
  #columnsFor(alias, types) {
    const columns = types.map((type, index) => ({ name: `${alias}.k${index}`, type }));
    return { list: `${alias}(${types.map((_, index) => `k${index}`).join(', ')})`, columns };
  }
  #with() {
    const { dice } = this;
    const types = ['int', ...dice.several(0, 2, () => dice.pick(TYPES))];
    const columns = types.map((type, index) => ({ name: `k${index}`, type }));
    const first = this.#query(types, []);
    const rest = columns
      .slice(1)
      .map(({ name }) => `, ${name}`)
      .join('');
    const body = dice.chance(30) ? `(${first}) UNION SELECT k0 + 3${rest} FROM w WHERE k0 BETWEEN 0 AND 6` : first;
    const table = { name: 'w', columns, rows: 0 };
    this.#tables = [...this.stored, table, table];
    return `WITH RECURSIVE ${this.#columnsFor('w', types).list} AS ${dice.pick(['', 'MATERIALIZED '])}(${body}) `;
  }
  #source(visible, before) {
    const { dice } = this;
    const alias = `s${this.#aliases++}`;
    if (this.#budget-- <= 1 || dice.chance(70)) {
      const { name, columns: columns2 } = dice.pick(this.#tables);
      return {
        text: `${name} ${alias}`,
        columns: columns2.map((column) => ({ ...column, name: `${alias}.${column.name}` })),
      };
    }
    const types = ['int', ...dice.several(0, 2, () => dice.pick(TYPES))];
    const { list, columns } = this.#columnsFor(alias, types);
    if (dice.chance(15)) {
      const rows = dice.several(1, 4, () => `(${types.map((type) => cell(dice, type)).join(', ')})`);
      return { text: `(VALUES ${rows.join(', ')}) ${list}`, columns };
    }
    const lateral = before.length > 0 && dice.chance(40);
    return {
      text: `${lateral ? 'LATERAL ' : ''}(${this.#limited(types, lateral ? [...visible, ...before] : visible)}) ${list}`,
      columns,
    };
  }
  #equality(left, right) {
    const pairs = left.flatMap((a) => right.filter((b) => a.type === b.type).map((b) => `${a.name} = ${b.name}`));
    return this.dice.pick(pairs);
  }
  #from(visible) {
    const { dice } = this;
    let { text, columns } = this.#source(visible, []);
    while (this.#budget > 0 && dice.chance(50)) {
      const kind = dice.pick(['JOIN', 'JOIN', 'LEFT JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN']);
      const nested = this.#budget > 1 && dice.chance(15);
      const right = nested ? this.#from(visible) : this.#source(visible, /RIGHT|FULL/.test(kind) ? [] : columns);
      const both = [...columns, ...right.columns];
      const condition = () => this.#expressions([...both, ...visible]).condition(1);
      const on =
        kind !== 'FULL JOIN' && dice.chance(15)
          ? condition()
          : this.#equality(columns, right.columns) + dice.maybe(30, () => ` AND ${condition()}`);
      text = `(${text} ${kind} ${right.text} ON ${on})`;
      columns = both;
    }
    return { text, columns };
  }
  #where({ columns }, visible) {
    const { dice } = this;
    const conditions = dice.several(0, 2, () =>
      this.#expressions([...columns, ...visible]).condition(dice.between(0, 2)),
    );
    if (visible.length > 0 && dice.chance(60)) conditions.push(this.#equality(columns, visible) ?? 'true');
    return conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : '';
  }
  #orderBy(types, limit) {
    const { dice } = this;
    const keys = types.map(
      (_, index) => `${index + 1}${dice.pick(['', '', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST'])}`,
    );
    return ` ORDER BY ${keys.join(', ')}${limit ? ` LIMIT ${dice.below(8)}${dice.maybe(30, () => ` OFFSET ${dice.below(4)}`)}` : ''}`;
  }
  #limited(types, visible) {
    return this.#query(types, visible) + this.dice.maybe(12, () => this.#orderBy(types, true));
  }
  #query(types, visible) {
    const { dice } = this;
    if (this.#budget < 2 || dice.chance(88)) return this.#select(types, visible);
    const operation = `${dice.pick(['UNION', 'UNION', 'INTERSECT', 'EXCEPT'])}${dice.pick(['', ' ALL'])}`;
    return `(${this.#limited(types, visible)}) ${operation} (${this.#limited(types, visible)})`;
  }
  #select(types, visible) {
    const { dice } = this;
    const from = this.#from(visible);
    const rest = `FROM ${from.text}${this.#where(from, visible)}`;
    const own = new Expressions(dice, from.columns);
    const list = (make) => `SELECT ${dice.maybe(15, () => 'DISTINCT ')}${types.map(make).join(', ')} ${rest}`;
    if (dice.chance(65))
      return list((type) =>
        dice.chance(10)
          ? this.#window(own, from.columns, type)
          : this.#expressions([...from.columns, ...visible]).of(type),
      );
    const keys = dice.several(0, 3, () => dice.pick(from.columns));
    const names = keys.map(({ name }) => name).join(', ');
    const grouped = new Expressions(dice, [...keys, ...visible]);
    const groupBy =
      keys.length > 0 ? ` GROUP BY ${dice.chance(85) ? names : `${dice.pick(['ROLLUP', 'CUBE'])} (${names})`}` : '';
    const having = dice.maybe(
      30,
      () => ` HAVING ${dice.chance(50) ? grouped.condition(1) : `${own.aggregate('bigint')} > ${dice.below(3)}`}`,
    );
    return list((type) => (dice.chance(50) ? own.aggregate(type) : grouped.of(type, 1))) + groupBy + having;
  }
  /** Frames go by RANGE or GROUPS, which do not depend on the order of ties. */
  #window(own, columns, type) {
    const { dice } = this;
    const key =
      dice.pick(columns.filter((column) => column.type === 'int')).name + dice.pick(['', ' DESC', ' NULLS FIRST']);
    const start = dice.pick(['UNBOUNDED PRECEDING', '2 PRECEDING', 'CURRENT ROW']);
    const end = dice.pick(['UNBOUNDED FOLLOWING', '1 FOLLOWING', 'CURRENT ROW']);
    const exclusion = dice.pick(['', '', ' EXCLUDE CURRENT ROW', ' EXCLUDE GROUP', ' EXCLUDE TIES']);
    const frame = dice.maybe(50, () => ` ${dice.pick(['RANGE', 'GROUPS'])} BETWEEN ${start} AND ${end}${exclusion}`);
    const over = ` OVER (${dice.maybe(50, () => `PARTITION BY ${dice.pick(columns).name} `)}ORDER BY ${key}${frame})`;
    return type === 'bigint' && dice.chance(50)
      ? `${dice.pick(['rank', 'dense_rank'])}()${over}`
      : own.aggregate(type, over);
  }
  /** New values are literals, so that the ranges stay small. */
  #change() {
    const { dice } = this;
    const { name, columns } = dice.pick(this.stored);
    const visible = columns.map((column2) => ({ ...column2, name: `${name}.${column2.name}` }));
    const where = `WHERE ${this.#expressions(visible).condition(1)}`;
    const column = dice.pick(columns.slice(1));
    if (dice.chance(10)) return `DELETE FROM ${name} ${where} AND id % 5 = ${dice.below(5)} RETURNING *`;
    return `UPDATE ${name} SET ${column.name} = ${cell(dice, column.type)} ${where} AND id % 3 = ${dice.below(3)} RETURNING *`;
  }
};

// packages/testing/interop/src/fuzz/compare.ts
var STRATEGIES = [
  'seqscan',
  'indexscan',
  'indexonlyscan',
  'bitmapscan',
  'nestloop',
  'hashjoin',
  'mergejoin',
  'hashagg',
  'sort',
  'material',
];
var QUERIES_PER_SETTING = 10;
function emptyTally() {
  return { compared: 0, withRows: 0, refused: 0, disagreements: [] };
}
function randomSettings(dice) {
  const switches = STRATEGIES.map((name) => `SET enable_${name} = ${dice.chance(70) ? 'on' : 'off'}`);
  return [
    ...switches,
    `SET geqo_threshold = ${dice.pick([2, 12, 12])}`,
    `SET work_mem = ${dice.pick([64, 4096])}`,
  ].join('; ');
}
async function compareSeed(postgres2, quintet3, seed, count, tally2) {
  const dice = new Dice(seed);
  const { tables, statements } = randomSchema(dice);
  for (const sql of ['SET jit = off', 'DROP SCHEMA public CASCADE', 'CREATE SCHEMA public', ...statements]) {
    await Promise.all([postgres2.query(sql), quintet3.query(sql)]);
  }
  const queries = new Queries(dice, tables);
  let settings = '';
  for (let number = 0; number < count; number++) {
    if (number % QUERIES_PER_SETTING === 0) await quintet3.query((settings = randomSettings(dice)));
    const { sql, ordered } = queries.next();
    const expected = await answerOf(postgres2, sql, ordered);
    if (expected[0]?.startsWith('ERROR')) {
      tally2.refused++;
      continue;
    }
    const actual = await answerOf(quintet3, sql, ordered);
    tally2.compared++;
    if (expected.length > 0) tally2.withRows++;
    const changes = sql.endsWith('RETURNING *');
    if (!isDeepStrictEqual(actual, expected)) {
      tally2.disagreements.push({ seed, script: [...statements, settings, sql], expected, actual });
      if (changes) return;
    }
    if (changes) statements.push(sql);
  }
}

// packages/testing/interop/src/fuzz/main.ts
var QUERIES_PER_SEED = 200;
var MAX_DISAGREEMENTS = 10;
var SHOWN_ROWS = 8;
var [wanted = 1e5, firstSeed = 1] = process.argv.slice(2).map(Number);
var quintet2 = await startServer({ embedded: true, settings: { fsync: 'off' } });
var postgres = await startPostgres();
var tally = emptyTally();
try {
  const [referee, subject] = [new pg3.Client(postgres.url), await quintet2.connect()];
  await referee.connect();
  for (let seed = firstSeed; tally.compared < wanted && tally.disagreements.length < MAX_DISAGREEMENTS; seed++) {
    await compareSeed(referee, subject, seed, QUERIES_PER_SEED, tally);
  }
  await Promise.all([referee.end(), subject.end()]);
} finally {
  postgres.dispose();
  await quintet2.dispose();
}
for (const { seed, script, expected, actual } of tally.disagreements) {
  console.log(`-- seed ${seed}
${script.join(';\n')};`);
  for (const [name, rows] of Object.entries({ expected, actual }))
    console.log(`-- ${name}, ${rows.length} rows: ${rows.slice(0, SHOWN_ROWS).join('; ')}`);
}
var { compared, withRows, refused, disagreements } = tally;
console.log(
  `${compared} queries compared, ${withRows} of them with rows; ${disagreements.length} disagree. PostgreSQL refused ${refused} more.`,
);
process.exitCode = Number(disagreements.length > 0);
