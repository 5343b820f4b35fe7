/** Each tour, by the keyboard. At each step, what its text claims is checked against the pictures beside it. */
import type { Browser } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { ConsolePage, launchChromium } from './console-browser.ts';

let browser: Browser;
let server: ServerProcess;
let tab: ConsolePage;

beforeAll(async () => {
  [browser, server] = await Promise.all([launchChromium(), startServer({ settings: { fault_injection: 'on' } })]);
});
beforeEach(async () => {
  tab = await ConsolePage.open(browser, server);
  await tab.show('Tours');
});
afterEach(async () => {
  await tab.page.close();
  expect(tab.complaints).toEqual([]);
});
afterAll(() => Promise.all([browser.close(), server.dispose()]));

const guide = () => tab.panel('Guide');
const tourDatabases = () => server.query(`SELECT FROM pg_database WHERE datname LIKE 'quintet_tour%'`);

async function settle(): Promise<void> {
  await guide().and(tab.page.locator('[aria-busy=false]')).waitFor();
  expect(await guide().innerText()).not.toContain('cannot go on');
}

async function start(title: string): Promise<void> {
  await tab.page.getByRole('button', { name: `Start: ${title}` }).press('Enter');
  await settle();
}

/** The focus stays on the button that goes on. */
async function next(): Promise<void> {
  await tab.page.keyboard.press('Enter');
  await settle();
}

async function finish(): Promise<void> {
  expect(await tourDatabases()).toHaveLength(1);
  await tab.page.getByRole('button', { name: 'Finish, and clean up' }).press('Enter');
  await expect.poll(tourDatabases).toEqual([]);
}

const answers = () => guide().locator('td').allInnerTexts();
const expectPanel = (name: string, pattern: RegExp) => expect.poll(() => tab.panel(name).innerText()).toMatch(pattern);
const expectLine = (line: number, pattern: RegExp) =>
  expect.poll(async () => (await tab.rows('Lines'))[line - 1] ?? '').toMatch(pattern);
const expectRows = (label: string, pattern: RegExp) =>
  expect.poll(async () => (await tab.rows(label)).join('\n')).toMatch(pattern);

test('row versions', async () => {
  await start('Row versions');
  await expectLine(1, /Alice, 100 \| \d+ \| 0 \| \(0,1\).*visible.*visible/);
  await next();
  await expectPanel('Block 0 of accounts', /its transaction keeps the snapshot/);
  await next();
  await expectLine(1, /\(0,3\).*hidden.*visible/);
  await expectLine(3, /Alice, 70.*visible inserted by A itself.*hidden/);
  await tab.photograph('tour-1-row-versions');
  await next();
  expect(await answers()).toEqual(['Alice', '100', 'Bob', '50']);
  await next();
  await expectLine(2, /visible deleted by \d+, which aborted \| . visible/);
  await next();
  expect(await answers()).toContain('70');
  await expectLine(1, /hidden.*hidden/);
  await finish();
});

test('hint bits', async () => {
  await start('Hint bits');
  await expectLine(1, /\| XMAX_INVALID \| . visible/);
  const lsn = () => tab.page.getByRole('link', { name: /^LSN/ }).innerText();
  const before = await lsn();
  await next();
  await expectLine(1, /XMIN_COMMITTED/);
  expect(await lsn()).toBe(before);
  await next();
  await expectLine(3, /\| XMAX_INVALID \| . hidden .*aborted/);
  await expectRows('Records', /^.*ABORT/);
  await next();
  await expectLine(3, /XMIN_INVALID/);
  await next();
  await expectLine(1, /XMAX_COMMITTED/);
  await tab.photograph('tour-2-hint-bits');
  await next();
  await expectLine(2, /XMIN_FROZEN.*visible frozen/);
  await expectRows('Records', /FREEZE_PAGE/);
  await finish();
});

test('HOT and vacuum', async () => {
  const entries = async () => (await tab.page.locator('.index-items li').allInnerTexts()).join(' ');
  await start('HOT and vacuum');
  await next();
  await expectPanel('Block 0 of stock', /HOT chains: 1 → 3 → 4/);
  await expect.poll(entries).toBe('1 → (0,1) 2 → (0,2)');
  await next();
  await expect.poll(entries).toBe('1 → (0,1) 2 → (0,2) 3 → (0,5)');
  await expectLine(5, /3, 20/);
  await tab.photograph('tour-3-hot');
  await next();
  await expectRows('Lines', /^1 \| redirect to line 4.*\n2 \| unused.*\n3 \| unused/);
  await expect.poll(entries).toBe('1 → (0,1) 3 → (0,5)');
  await expectPanel('Maps', /8,0\d\d bytes free on record, all-visible/);
  await tab.photograph('tour-3-vacuum');
  await next();
  await expectLine(2, /4, 40/);
  await expectPanel('Maps', /not all-visible/);
  await finish();
});

test('a page split', async () => {
  const tree = 'B-tree tickets_pkey';
  await start('A page split');
  await expectPanel(tree, /root and leaf[^]*407 items, 100% full/);
  await next();
  await expectPanel(tree, /2 levels[^]*366 items, 90% full[^]*42 items/);
  await expectRows('Records', /NEWROOT.*\n.*SPLIT_R/);
  await next();
  await expectPanel(tree, /3 items[^]* 5\d% full[^]* 5\d% full[^]*42 items/);
  await expectRows('Records', /^.*INSERT_UPPER.*\n.*SPLIT_L/);
  await tab.photograph('tour-4-page-split');
  await next();
  await expectPanel(tree, /3 levels/);
  await finish();
});

test('write skew', async () => {
  await start('Write skew');
  await next();
  expect(await answers()).toEqual(['2', '2']);
  await next();
  await expectRows('Lines', /Alice, f.*visible.*hidden.*\n.*Bob, f.*hidden.*visible/);
  await next();
  expect(await answers()).toEqual(['0']);
  await next();
  await expectRows('Sessions', /^A .*\| doctors \|.*\nB .*\| doctors \|/);
  await next();
  await expectLine(4, /Bob, f/);
  await tab.photograph('tour-5-write-skew');
  await next();
  expect(await guide().getByRole('alert').innerText()).toContain('40001');
  expect(await answers()).toEqual(['1']);
  await finish();
});

test('a deadlock', async () => {
  await start('A deadlock');
  await next();
  await next();
  await expectRows('Sessions', /^A .*→ B ShareLock on transaction/);
  await tab.page.keyboard.press('Enter');
  await expectPanel('Who blocks whom', /the waits form a cycle/);
  await tab.photograph('tour-6-deadlock');
  await settle();
  await expectPanel('Guide', /UPDATE 1[^]*40P01/);
  await next();
  expect(await answers()).toEqual(['Alice', '90', 'Bob', '110']);
  await finish();
});

test('checkpoint and crash recovery', async () => {
  const redoPoint = () => tab.page.getByRole('group', { name: 'checkpointed' }).locator('.lsn').innerText();
  await start('Checkpoint and crash recovery');
  const before = await redoPoint();
  await next();
  await expect.poll(redoPoint).not.toBe(before);
  await next();
  await expectRows('Records', /^.*COMMIT.*\n.*INSERT.*orders block 0\n.*INSERT.*orders block 0 full image/);
  await expectLine(2, /unfinished.*running list/);
  const pids = server.roster().map(({ pid }) => pid);
  await next();
  await expectPanel('The cluster', /(down[^]*){5}/);
  await tab.photograph('tour-7-crash');
  await next();
  expect(server.roster().filter(({ pid }) => pids.includes(pid))).toEqual([]);
  expect(await answers()).toEqual(['before', 'after']);
  await expectLine(2, /unfinished.*which aborted/);
  await tab.photograph('tour-7-recovery');
  await finish();
});

test('a page that closes in the middle of a tour leaves nothing behind', async () => {
  await start('A deadlock');
  await next();
  await next();
  await tab.page.close();
  await expect.poll(tourDatabases).toEqual([]);
});
