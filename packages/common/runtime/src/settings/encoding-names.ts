import { unsupported } from '../errors/sql-error.ts';

/** PostgreSQL's name, then iconv's unless nothing is converted, then any others that PostgreSQL accepts. */
const CHARACTER_SETS: readonly (readonly string[])[] = [
  ['UTF8', '', 'unicode'],
  ['SQL_ASCII'],
  ...[1, 2, 3, 4, 9, 10, 13, 14, 15, 16].map((part, index) => [`LATIN${index + 1}`, `iso8859${part}`]),
  ...[5, 6, 7, 8].map((part) => [`ISO_8859_${part}`, `iso8859${part}`]),
  ...[874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => [`WIN${page}`, `windows${page}`]),
  ['WIN866', 'cp866', 'windows866'],
  ['KOI8R', 'koi8r', 'koi8'],
  ['KOI8U', 'koi8u'],
  ['SJIS', 'shiftjis', 'mskanji', 'win932', 'windows932'],
  ['EUC_JP', 'eucjp'],
  ['EUC_CN', 'gb2312'],
  ['EUC_KR', 'euckr'],
  ['UHC', 'windows949', 'win949'],
  ['GBK', 'windows936', 'win936'],
  ['GB18030', 'gb18030'],
  ['BIG5', 'windows950', 'win950'],
];
const NOT_BUILT = ['euctw', 'eucjis2004', 'shiftjis2004', 'johab', 'muleinternal'];

function lettersOf(name: string): string {
  return name.replace(/[^a-z\d]/gi, '').toLowerCase();
}

/** The names of an encoding, as in the table. Undefined if PostgreSQL has no such encoding. */
export function encodingNames(spelling: string): readonly string[] | undefined {
  const letters = lettersOf(spelling);
  if (NOT_BUILT.includes(letters)) throw unsupported(`encoding "${spelling}"`);
  return CHARACTER_SETS.find((names) => names.some((name) => name !== '' && lettersOf(name) === letters));
}
