import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { DiskFileSystem } from '../files/disk-file-system.ts';
import { OperatorFiles } from '../security/operator-files.ts';
import { ConfigurationFiles } from './configuration-files.ts';
import { formatSettingLine, parseSettingArgument, scanSettingLines } from './file-syntax.ts';
import { type Configuration, ServerSettings } from './server-settings.ts';

function folderWith(files: Record<string, string>, settings = new ServerSettings()): ConfigurationFiles {
  const folder = mkdtempSync(join(tmpdir(), 'quintet-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text, { mode: path.includes('auto') ? 0o600 : 0o400 });
  }
  return new ConfigurationFiles(new DiskFileSystem(folder), new OperatorFiles(folder), settings);
}

function configuration(text: string): Configuration {
  return { lines: scanSettingLines(text, 'a.conf'), loadedMs: 1 };
}

test('a file may have a byte order mark, CRLF, comments, escapes and no equals signs', () => {
  const settings = new ServerSettings([parseSettingArgument('shared-buffers=2MB')]);
  const text = `\uFEFFwork_mem '2MB' # each\r\n\r\n# é\r\nshared_buffers=1MB\r\napp.motto = 'it''s #1 \\303\\251'\r\n`;
  settings.startWith(configuration(text));
  expect([settings.get('shared_buffers'), settings.get('work_mem')]).toEqual([256, 2048]);
  expect(settings.values.get('app.motto')).toMatchObject({ value: "it's #1 é", place: { line: 5 } });
});

test('any value is read as it was written', () => {
  const text = fc.string({ unit: fc.constantFrom(...`'\\\n\r# =a7é\u2028`) });
  fc.assert(fc.property(text, (value) => scanSettingLines(formatSettingLine('a.b', value), '')[0]!.value === value));
});

test.each([
  [`work_mem = '4MB`, 'syntax error in file "a.conf" line 2'],
  ['work_mem = 4 MB', 'syntax error in file "a.conf" line 2'],
  ['wrok_mem = 4MB', 'parameter "wrok_mem" in file "a.conf" line 2: did you mean "work_mem"?'],
  ['shared_bufers = 4MB', 'did you mean "shared_buffers"?'],
  ['log_timezone = UTC', /"log_timezone" is not supported in file "a.conf" line 2$/],
  ['quite_another_thing = 1', /line 2$/],
  ['work_mem = 4mb', 'invalid value for parameter "work_mem": "4mb" in file "a.conf" line 2'],
  ['block_size = 8192', 'cannot be changed in file'],
  ['role = ann', 'cannot be changed in file'],
])('%s is refused, and the good line beside it changes nothing', (line, complaint) => {
  const settings = new ServerSettings();
  expect(() => settings.reload(configuration(`lock_timeout = 5\n${line}`))).toThrow(complaint);
  expect(settings.get('lock_timeout')).toBe(0);
});

test('a setting that is read at the start waits for a restart, whether it is changed or removed', () => {
  const settings = new ServerSettings();
  settings.startWith(configuration('max_connections = 7\nwork_mem = 64'));
  expect(settings.reload(configuration('shared_buffers = 100\nlock_timeout = 1s'))).toEqual([
    'work_mem',
    'lock_timeout',
  ]);
  expect([...settings.pendingRestart]).toEqual(['max_connections', 'shared_buffers']);
  expect([settings.get('max_connections'), settings.get('shared_buffers')]).toEqual([7, 16384]);
  settings.reload(configuration('max_connections = 7'));
  expect(settings.pendingRestart.size).toBe(0);
});

test('included files are read in their places, each relative to the one that names it', async () => {
  const lines = await folderWith({
    'postgresql.conf': `a.a = 1\ninclude_dir 'conf.d'\ninclude_if_exists 'none.conf'\na.a = 5`,
    'conf.d/2.conf': 'a.a = 4',
    'conf.d/1.conf': `a.a = 2\ninclude '../deeper/more'`,
    'conf.d/.hidden.conf': 'nonsense',
    'conf.d/1.conf.bak': 'nonsense',
    'deeper/more': 'a.a = 3',
    'postgresql.auto.conf': 'a.a = 6',
  }).read();
  expect(lines.map(({ value, error }) => value + error).join()).toBe('1,2,3,4,5,6');
});

test.each([
  [`include 'none.conf'`, 'there is no such file'],
  [`include_dir 'none'`, 'could not list'],
  [`include ''`, 'needs a name'],
  [`include 'postgresql.conf'`, 'too deeply'],
])('%s is an error of its line', async (line, complaint) => {
  const lines = await folderWith({ 'postgresql.conf': `\n${line}` }).read();
  expect(lines).toMatchObject([{ line: 2, error: expect.stringContaining(complaint) }]);
});

test('a file that was named must exist', async () => {
  const [line] = await folderWith({}, new ServerSettings([['config_file', 'other.conf']])).read();
  expect(line!.error).toContain('other.conf": there is no such file');
});

test('ALTER SYSTEM replaces every line on its setting, and keeps the others', async () => {
  const files = folderWith({ 'postgresql.auto.conf': 'timezone = a\nport = 1\nTIMEZONE = b' });
  const contents = async () => (await files.read()).map(({ name, value }) => `${name} ${value}`);
  await files.alter('TimeZone', 'UTC');
  expect(await contents()).toEqual(['port 1', 'TimeZone UTC']);
  await files.alter('port', undefined);
  expect(await contents()).toEqual(['TimeZone UTC']);
  await files.alter('', undefined);
  expect(await contents()).toEqual([]);
});
