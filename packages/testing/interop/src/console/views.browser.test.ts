/** Each view of the console, over five processes, without the mouse. The tests follow on from each other, on one page. */
import type { Browser } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { ConsolePage, launchChromium } from './console-browser.ts';
import { withPasswords } from './console-socket.ts';

let browser: Browser;
let server: ServerProcess;
let tab: ConsolePage;

beforeAll(async () => {
  const settings = { fault_injection: 'on', shared_buffers: '4MB', autovacuum: 'off' };
  [browser, server] = await Promise.all([launchChromium(), startServer({ settings })]);
  tab = await ConsolePage.open(browser, server);
});
afterEach(() => expect(tab.complaints.splice(0)).toEqual([]));
afterAll(() => Promise.all([browser.close(), server.dispose()]));

const textOf = (panel: string | RegExp) => () => tab.panel(panel).innerText();
const press = (name: string) => tab.page.getByRole('button', { name, exact: true }).press('Enter');
const choose = (name: string, label: string) => tab.page.getByRole('combobox', { name }).selectOption({ label });

test('the token leaves the address bar, and the number keys choose a view', async () => {
  await tab.panel('Five services').waitFor();
  expect(tab.page.url()).not.toContain('token');
  await tab.page.keyboard.press('2');
  await expect.poll(() => tab.page.title()).toBe('SQL · Quintet');
});

test('SQL: results, errors, a plan as a tree, and who blocks whom', async () => {
  await tab.show('SQL');
  await tab.run(
    'A',
    `CREATE TABLE accounts (id int PRIMARY KEY, owner text, balance int);
INSERT INTO accounts VALUES (1, 'Alice', 100), (2, 'Bob', 50), (3, 'Carol', 80);`,
  );
  expect(await (await tab.run('B', 'SELECT 1 / 0')).innerText()).toContain('ERROR 22012: division by zero');
  const values = await tab.run('B', `SELECT 'not this'; SELECT 0.1::real, true, NULL, '\\x01'::bytea;`, 'Run');
  expect(await values.locator('td').allInnerTexts()).toEqual(['0.1', 't', 'null', '\\x01']);

  await tab.run('B', 'SELECT owner, balance FROM accounts ORDER BY id;');
  await tab.run('A', 'BEGIN; UPDATE accounts SET balance = 70 WHERE id = 1;');
  const query = 'SELECT a.owner, count(*) FROM accounts a\nJOIN accounts b ON a.balance > b.balance\nGROUP BY a.owner;';
  const plan = await tab.run('A', query, 'Explain analyze');
  expect(await plan.locator('.plan ul ul .plan-node').allInnerTexts()).toContainEqual(
    expect.stringMatching(/Seq Scan on accounts[^]*got 3/),
  );

  const blocked = await tab.send('B', 'UPDATE accounts SET balance = balance + 1 WHERE id = 1;');
  await expect.poll(async () => (await tab.rows('Sessions'))[1]).toMatch(/^B \| active .*→ A ShareLock on transaction/);
  await tab.photograph('sql');
  await press('Cancel');
  await expect.poll(() => blocked.innerText()).toContain('57014');
  await tab.run('A', 'COMMIT');
});

test('Pages: the versions of a row, by the snapshot of the chosen connection', async () => {
  await tab.run('B', 'BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM accounts');
  await tab.run('A', 'UPDATE accounts SET balance = 40 WHERE id = 1');
  await tab.run('A', 'BEGIN; DELETE FROM accounts WHERE id = 2');
  await tab.show('Pages');
  const verdicts = async () => (await tab.rows('Lines')).map((row) => row.split(' | ').at(-1));
  await expect
    .poll(verdicts)
    .toEqual([
      expect.stringMatching(/hidden .*deleted by \d+, which had committed/),
      expect.stringMatching(/hidden .*deleted by A itself, in an earlier command/),
      expect.stringMatching(/visible inserted by \d+, which had committed$/),
      expect.stringMatching(/hidden .*deleted by \d+, which had committed/),
      expect.stringMatching(/visible inserted by \d+, which had committed$/),
    ]);
  expect(await textOf('Block 0 of accounts')()).toContain('HOT chains: 1 → 4 → 5');
  await choose('As seen by', 'connection B');
  await expect
    .poll(async () => (await verdicts()).map((it) => it!.includes('visible')))
    .toEqual([false, true, true, true, false]);
  await tab.page.getByRole('application').press('End');
  expect(await tab.page.locator('tr[aria-current=true]').innerText()).toContain('1, Alice, 40');
  await tab.photograph('pages');

  await tab.page.getByLabel('Show its editor').press('Space');
  await tab.run('B', 'COMMIT');
  await expect.poll(async () => (await verdicts()).at(-1)).toContain('visible');
  await tab.photograph('pages-editor');
  await tab.page.getByLabel('Show its editor').press('Space');
});

test('WAL: a page leads to its record, and that to its transaction and back to the page', async () => {
  await tab.show('SQL');
  await tab.run('A', 'COMMIT');
  await tab.show('Pages');
  await tab.page.getByRole('link', { name: /^LSN/ }).press('Enter');
  const marked = tab.page.locator('.records tr[aria-current=true]');
  await expect.poll(() => marked.innerText()).toMatch(/Heap DELETE[^]*accounts block 0/);
  await marked.getByRole('link').first().press('Enter');
  await tab.page.getByText(/^Transaction \d+ committed\. In sight: 2 records/).waitFor();

  await tab.show('WAL');
  await server.query(`CHECKPOINT`);
  await server.query(`INSERT INTO accounts VALUES (4, 'Dave', 10)`);
  await expect
    .poll(async () => (await tab.rows('Records')).slice(0, 3).join('\n'))
    .toMatch(/COMMIT.*\n.*INSERT_LEAF.*accounts_pkey block 1 full image.*\n.*Heap INSERT.*accounts block 0 full image/);
  await tab.photograph('wal');
  await tab.page.getByRole('link', { name: 'accounts_pkey block 1' }).first().press('Enter');
  await expect.poll(textOf('B-tree accounts_pkey')).toContain('root and leaf');
});

test('a large table: its rows, its last page, its maps and its tree', async () => {
  await tab.show('SQL');
  await tab.run(
    'A',
    `CREATE TABLE big AS SELECT n, md5(n::text) FROM generate_series(1, 200000) n; CREATE INDEX ON big (n)`,
  );
  expect(await (await tab.run('A', 'TABLE big')).locator('.tag').innerText()).toBe(
    '200,000 rows, of which the first 1,000 are shown',
  );
  await tab.run('A', 'DELETE FROM big WHERE n > 190000 AND n % 1000 < n % 777 AND n < 199900');
  await tab.run('A', 'VACUUM big');
  await tab.run('A', 'UPDATE big SET md5 = NULL WHERE n > 195000 AND n % 700 = 699');
  await tab.show('Pages');
  await choose('Relation', 'big');
  await expect.poll(textOf('Maps')).toContain('0 to 127 of 1,667 blocks');
  await tab.page.getByRole('slider').press('End');
  await expect.poll(textOf('Block 1666 of big')).toContain('200000, ');
  await tab.page.getByLabel('Block', { exact: true }).fill('1593');
  await expect.poll(textOf('Maps')).toMatch(/Block 1,593: [\d,]+ bytes free on record, all-visible/);
  await tab.panel('Block 1593 of big').waitFor();
  await tab.page.getByRole('application').press('End');
  await tab.photograph('pages-large');

  await choose('Relation', 'big_n_idx');
  await expect.poll(textOf('B-tree big_n_idx')).toContain('3 levels');
  await tab.page.getByLabel('Block', { exact: true }).fill('100');
  await expect.poll(textOf('B-tree big_n_idx')).toContain('Items of block 100');
  await tab.photograph('btree');
  const item = tab.page.locator('.index-items li').first();
  const key = await item.locator('b').innerText();
  await item.getByRole('link').press('Enter');
  await expect.poll(() => tab.page.locator('tr[aria-current=true]').innerText()).toContain(`${key}, `);
});

test('Buffers: frames by relation, and a hand that moves', async () => {
  await tab.show('Buffers');
  await expect.poll(textOf('The buffer pool')).toContain('512 of 512 frames in use');
  const hand = async () => /clock hand, at frame (\d+)/.exec(await textOf('The buffer pool')())![1];
  const before = await hand();
  await server.query('UPDATE big SET n = -n WHERE n % 1201 = 0; UPDATE accounts SET balance = 0');
  await expect.poll(hand).not.toBe(before);
  await expect.poll(textOf('In these frames')).toMatch(/big\s+\d+\s+[1-9]/);
  await tab.page.getByRole('application').press('ArrowDown');
  await expect.poll(textOf('The buffer pool')).toMatch(/Frame 32 holds .* block \d+: (dirty|clean), usage count \d/);
  await tab.photograph('buffers');
});

test("users' names and values are shown as text", async () => {
  const markup = '<img src=x onerror=alert(1)>';
  await tab.show('SQL');
  await tab.run(
    'A',
    `CREATE TABLE "${markup}" ("${markup}" text PRIMARY KEY); INSERT INTO "${markup}" VALUES ('${markup}')`,
  );
  const expectText = async (place: Promise<{ innerText(): Promise<string> }>) => {
    await expect.poll(async () => (await place).innerText()).toContain(markup);
    expect(await tab.page.locator('main img').count()).toBe(0);
  };
  await expectText(tab.run('A', `TABLE "${markup}"`).then((it) => it.locator('td')));
  await expectText(tab.run('A', `SELECT '${markup}'::int`).then((it) => it.getByRole('alert')));
  await expectText(tab.run('A', `TABLE "${markup}"`, 'Explain').then((it) => it.locator('.plan')));
  const forged = await tab.run('A', `SELECT '[{"Plan": {"Node Type": "x", "Plans": 7}}]'::json AS "QUERY PLAN"`);
  expect(await forged.locator('td').count()).toBe(1);
  await expectText(tab.show('WAL').then(() => tab.panel('The write-ahead log')));
  await tab.show('Pages');
  await expectText(choose('Relation', markup).then(() => tab.page.locator('td.values')));
  await expectText(choose('Relation', `${markup}_pkey`).then(() => tab.page.locator('.index-items')));
});

test('Cluster: the positions move, a paused service falls behind, and a killed frontend comes back', async () => {
  await tab.show('Cluster');
  const service = (name: string) => () => tab.page.getByRole('article', { name }).innerText();
  const position = (name: string) => () =>
    tab.page.getByRole('group', { name, exact: true }).locator('.lsn').innerText();
  await press('Pause buffer-pool');
  await expect.poll(service('buffer-pool')).toContain('paused');
  const before = await position('durable')();
  await server.query('SELECT pg_logical_emit_message(true, $1, $1)', ['a message']);
  await expect.poll(position('durable')).not.toBe(before);
  expect(await tab.page.getByRole('group', { name: 'replayed' }).innerText()).toMatch(/last heard\s+.* behind/);
  await tab.photograph('cluster-paused');
  await press('Heal buffer-pool');
  await expect.poll(async () => (await position('replayed')()) === (await position('inserted')())).toBe(true);

  await press('Kill frontend');
  await expect.poll(service('frontend')).toContain('down');
  await tab.show('SQL');
  await expect.poll(textOf('Connection A')).toContain('connection lost');
  await tab.show('Cluster');
  await expect.poll(textOf('Events')).toContain('a frontend began term 2');
  await expect.poll(service('frontend')).toContain(`inserted 0/`);
  await tab.photograph('cluster');
  await tab.page.reload();
  await tab.show('SQL');
  expect(await (await tab.run('A', 'SELECT count(*) FROM accounts')).locator('td').innerText()).toBe('3');
});

test('the colours follow the system, until the switch is pressed', async () => {
  const ground = () => tab.page.evaluate('getComputedStyle(document.documentElement).backgroundColor');
  const light = await ground();
  await tab.page.emulateMedia({ colorScheme: 'dark' });
  expect(await ground()).not.toBe(light);
  await press('Light / dark');
  await expect.poll(ground).toBe(light);
});

test('a server with passwords asks for one, and one without faults says how to enable them', async () => {
  const guarded = await startServer({ embedded: true, ...withPasswords('a password') });
  onTestFinished(() => guarded.dispose());
  const other = await ConsolePage.open(browser, guarded);
  await other.page.getByLabel('Password').fill('a password');
  await other.photograph('login');
  await other.page.keyboard.press('Enter');
  expect(await other.panel('Five services, in one process').innerText()).toContain('--faults');
  expect(await other.page.getByRole('button', { name: /^Kill/ }).count()).toBe(0);
  await other.show('Tours');
  await other.page.getByText('quintet start --faults').waitFor();
  await other.photograph('tours');
  await other.page.evaluate('sessionStorage.clear()');
  await other.page.reload();
  await other.panel('This page needs its token').waitFor();
  expect(other.complaints).toEqual([]);
});
