import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { afterAll, expect, test } from 'vitest';
import type { ImportOptions } from './options.ts';
import { SourceFile, type TargetColumn } from './source-file.ts';

const folder = mkdtempSync(join(tmpdir(), 'quintet-import-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** The columns with their types, then the rows as the server would get them. */
async function read(contents: string | Buffer, options: ImportOptions = {}, target?: TargetColumn[]) {
  const path = join(folder, 'file.csv');
  writeFileSync(path, contents);
  const source = await SourceFile.open(path, options);
  const columns = await source.plan(target);
  const rows: (string | null)[][] = [columns.map(({ name, type }) => `${name} ${type}`)];
  for await (const { cells } of source.rows())
    rows.push(columns.map(({ convert, position }) => convert(cells[position] ?? '')));
  return rows;
}

const CLEAN = 'name,day,price,zip\n"Zoë, ""Z""",2024-01-31,1234.50,01067\nBo,2024-02-03,,29001\n';
const LOADED = [
  ['name text', 'day date', 'price numeric', 'zip text'],
  ['Zoë, "Z"', '2024-01-31', '1234.50', '01067'],
  ['Bo', '2024-02-03', null, '29001'],
];

test.each<[string, string | Buffer, ImportOptions?]>([
  ['as it should be', CLEAN],
  ['with a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['in UTF-16 with a mark', iconv.encode(CLEAN, 'utf-16be', { addBOM: true })],
  ['in UTF-16 without one', iconv.encode(CLEAN, 'utf-16le')],
  ['in a code page that is named', iconv.encode(CLEAN, 'macintosh'), { encoding: 'macintosh' }],
  ['under a title, with empty rows', `Orders,,,\n\n${CLEAN.replace('\nBo', '\n,,,\n\nBo')}\n`],
  [
    'by a German spreadsheet',
    'sep=;\nName;Day;Price;ZIP;\n"Zoë, ""Z""";31.01.2024;1.234,50;="01067";\nBo;03.02.2024;;29001;\n',
  ],
  ['by an American one', 'name\tday\tprice\tzip\n"Zoë, ""Z"""\t1/31/2024\t$1,234.50\t01067\nBo\t2/3/2024\tN/A\t29001'],
  [
    'with names of months',
    CLEAN.replace('2024-01-31', '"Jan 31st, 2024"').replace('2024-02-03', '3-Feb-24'),
    { yearsFrom: 1950 },
  ],
  ['with totals that are left out', `${CLEAN}Total,,1234.50,\n`, { lastLine: 3 }],
])('a file loads the same when saved %s', async (_, contents, options) => {
  expect(await read(contents, options)).toEqual(LOADED);
});

test.each<[string | Buffer, RegExp]>([
  [iconv.encode(CLEAN, 'windows-1252'), /line 2 is not UTF-8.*"Zoë" with --encoding windows-1252/],
  ['a,b\n01/02/2024,x\n', /line 2, column a: "01\/02\/2024" is ambiguous.*2024-02-01 with --date-order dmy/],
  ['a,b\n31/01/2024,x\n01/31/2024,y\n', /line 3, column a: "01\/31\/2024" is not a date/],
  ['a,b\n31/01/24,x\n', /has no century/],
  ['a;b\n1.234;x\n', /1\.234 with --decimal point, and 1234 with --decimal comma/],
  ['a,b\n"1,234",x\n', /is ambiguous/],
  ['a,b\n1,x\n2,y\nabout 3,z\n', /line 4, column a: "about 3" is not a number/],
  ['a,b\n$1,x\n€2,y\n', /mixes \$ and €/],
  ['a,b\nx,1\nTotal,1\n', /line 3 seems to hold totals/],
  ['1,2\n3,4\n', /line 1 seems to be data/],
  ['a,b\n"x\ny",1\nx,y,z\nx,2\n', /line 4 has 3 cells where 2 are expected/],
  ['a,b\nx,1\nx\n', /line 3 has 1 cells.*--pad/],
  ['a,A\nx,y\n', /both named a/],
  ['PK\x03\x04', /\.xlsx/],
  ['', /no rows/],
])('what cannot be known is asked: %#', async (contents, message) => {
  await expect(read(contents)).rejects.toThrow(message);
});

test('one column settles how another is written', async () => {
  const rows = await read('a;b;c;d\n1.234;2,5;01/02/2024;13/02/2024 1:05 pm\n');
  expect(rows[1]).toEqual(['1234', '2.5', '2024-02-01', '2024-02-13 13:05:00']);
});

test("an existing table's columns are matched by name, and decide how cells are read", async () => {
  const target: TargetColumn[] = [
    { name: 'unitPrice', kind: 'number' },
    { name: 'code', kind: 'text' },
  ];
  expect((await read('Code,Unit price\n1.50,007\n', {}, target))[1]).toEqual(['1.50', '007']);
  await expect(read('code,colour\nx,red\n', {}, target)).rejects.toThrow('the table has no column colour');
});
