// One measurement of one engine, in a process of its own: node subject.mjs quintet|pglite open|fork|work|many [COUNT]
// It is plain JavaScript, so that it loads each package just as a user's program would. It prints its figures as JSON.
import assert from 'node:assert/strict';

const ENGINES = {
  quintet: {
    open: async () => (await import(process.env.ENTRY)).Quintet.open(),
    run: (db, script) => db.query(script),
    copy: (db) => db.fork(),
  },
  pglite: {
    open: async () => (await import(process.env.ENTRY)).PGlite.create(),
    run: (db, script) => db.exec(script),
    copy: (db) => db.clone(),
  },
};
const TABLES = 50;
const SALES = 1_000_000;

const [name, measure, count] = process.argv.slice(2);
const engine = ENGINES[name];
const megabytes = (bytes) => bytes / 2 ** 20;

async function timed(work) {
  const [startMs, before] = [performance.now(), process.cpuUsage()];
  const result = await work();
  const { user, system } = process.cpuUsage(before);
  return [result, { ms: performance.now() - startMs, cpuMs: (user + system) / 1000 }];
}

async function migrated() {
  const db = await engine.open();
  for (let index = 0; index < TABLES; index++) {
    await engine.run(
      db,
      `CREATE TABLE t${index} (
         id serial PRIMARY KEY, parent int REFERENCES t${Math.max(0, index - 1)}, name text NOT NULL UNIQUE,
         body jsonb, price numeric(10, 2) CHECK (price >= 0), created timestamptz NOT NULL DEFAULT now());
       CREATE INDEX ON t${index} (parent);
       INSERT INTO t${index} (name) SELECT 'row ' || n FROM generate_series(1, 10) n`,
    );
  }
  return db;
}

/** A copy counts as made once it has answered from a table. */
async function readableCopy(db) {
  const copy = await engine.copy(db);
  assert.deepEqual((await copy.query('SELECT count(*)::int AS n FROM t7')).rows, [{ n: 10 }]);
  return copy;
}

/** Calls `step` with rising numbers, for as long again beforehand so that V8 has compiled it. */
async function perSecond(seconds, step) {
  let [calls, rate] = [0, 0];
  for (let pass = 0; pass < 2; pass++) {
    const [startMs, first] = [performance.now(), calls];
    while (performance.now() < startMs + seconds * 1000) await step(++calls);
    rate = ((calls - first) * 1000) / (performance.now() - startMs);
  }
  return rate;
}

const MEASURES = {
  async open() {
    const [db, time] = await timed(async () => {
      const opened = await engine.open();
      assert.deepEqual((await opened.query('SELECT 1 AS one')).rows, [{ one: 1 }]);
      return opened;
    });
    const residentMb = megabytes(process.memoryUsage.rss());
    await db.close();
    return { ...time, residentMb };
  },

  async fork() {
    const db = await migrated();
    const times = [];
    while (times.length < Number(count)) {
      const [copy, time] = await timed(() => readableCopy(db));
      times.push(time);
      await copy.close();
    }
    await db.close();
    return times;
  },

  async work() {
    const db = await engine.open();
    await engine.run(
      db,
      `CREATE TABLE notes (id int PRIMARY KEY, body text);
       CREATE TABLE sales (id int PRIMARY KEY, region int, quantity int, price float8);
       INSERT INTO sales SELECT n, n % 97, n % 50, n % 1000 / 4.0 FROM generate_series(1, ${SALES}) n`,
    );
    await engine.run(db, 'VACUUM ANALYZE');
    const expect = async (length, ...query) => assert.equal((await db.query(...query)).rows.length, length);
    const groupBy = 'SELECT region, count(*), sum(quantity), avg(price) FROM sales WHERE quantity > 10 GROUP BY region';
    const seconds = Number(count);
    const rates = {
      point: await perSecond(seconds, (n) =>
        expect(1, 'SELECT * FROM sales WHERE id = $1', [1 + ((n * 7919) % SALES)]),
      ),
      insert: await perSecond(seconds, (n) => expect(0, 'INSERT INTO notes VALUES ($1, $2)', [n, `note ${n}`])),
      groupBy: await perSecond(seconds, () => expect(97, groupBy)),
    };
    await db.close();
    return rates;
  },

  /** Needs --expose-gc. Garbage is collected only at each tenth of the way, to see what is really kept. */
  async many() {
    const db = await migrated();
    const samples = [];
    for (let made = 1; made <= Number(count); made++) {
      const copy = await readableCopy(db);
      await copy.query(`INSERT INTO t${made % TABLES} (name) VALUES ('new')`);
      await copy.close();
      if (made % Math.ceil(count / 10) !== 0) continue;
      globalThis.gc();
      await new Promise((resolve) => setTimeout(resolve, 50));
      globalThis.gc();
      const { rss, heapUsed, arrayBuffers } = process.memoryUsage();
      samples.push({ made, residentMb: megabytes(rss), liveMb: megabytes(heapUsed + arrayBuffers) });
    }
    await db.close();
    return samples;
  },
};

console.log(JSON.stringify(await MEASURES[measure]()));
