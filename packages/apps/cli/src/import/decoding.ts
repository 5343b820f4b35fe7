/**
 * From a file's bytes to its text. Unicode shows itself: by a byte-order mark, by the zeros of UTF-16, or by being valid
 * UTF-8. A legacy code page does not, since most bytes mean something in all of them, so the user must name it.
 */
import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import iconv from 'iconv-lite';

const HEAD_BYTES = 4096;
const LF = 0x0a;
const REPLACEMENT = '\ufffd';

/** Longer marks first, as UTF-32's begins like UTF-16's. */
const BYTE_ORDER_MARKS = {
  fffe0000: 'utf-32le',
  '0000feff': 'utf-32be',
  efbbbf: 'utf-8',
  fffe: 'utf-16le',
  feff: 'utf-16be',
};
const OTHER_FORMATS = {
  '504b0304': 'an .xlsx, .ods or .zip file',
  d0cf11e0: 'an .xls file',
  '1f8b': 'a gzip file',
  '25504446': 'a PDF file',
};
const LIKELY_CODE_PAGES = [
  'windows-1252',
  'windows-1250',
  'windows-1251',
  'macintosh',
  'cp850',
  'shift_jis',
  'gbk',
  'euc-kr',
];

export async function detectEncoding(path: string, stated: string | undefined): Promise<string> {
  const head = await readHead(path);
  const begins = (table: Record<string, string>): string | undefined =>
    Object.entries(table).find(([mark]) => head.toString('hex', 0, 4).startsWith(mark))?.[1];
  const format = begins(OTHER_FORMATS);
  if (format) throw new Error(`this is ${format}; save or unpack it as CSV first`);
  if (stated !== undefined && !iconv.encodingExists(stated)) throw new Error(`--encoding: "${stated}" is not known`);

  const encoding = begins(BYTE_ORDER_MARKS) ?? stated ?? unmarkedUtf16(head) ?? 'utf-8';
  if (/^utf-?8$/i.test(encoding)) await checkUtf8(path);
  return encoding;
}

/** The text in pieces, less its byte-order mark and DOS's end-of-file mark. `onRead` hears how many bytes are done. */
export async function* readText(
  path: string,
  encoding: string,
  onRead?: (bytes: number) => void,
): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding);
  const stream = createReadStream(path);
  const checked = (text: string): string => {
    if (text.includes('\0'))
      throw new Error(`read as ${encoding} it has zero bytes, so it is not text; see --encoding`);
    if (!/^utf-?8$/i.test(encoding) && text.includes(REPLACEMENT))
      throw new Error(`it is not valid ${encoding}; see --encoding`);
    return text.endsWith('\x1a') ? text.slice(0, -1) : text;
  };
  for await (const chunk of stream) {
    yield checked(decoder.write(chunk as Buffer));
    onRead?.(stream.bytesRead);
  }
  yield checked(decoder.end() ?? '');
}

async function readHead(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES));
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/** Delimiters, digits and line breaks all have a zero for their high byte. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zerosAt = (parity: number): number => head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if (zerosAt(0) + zerosAt(1) <= head.length / 16) return undefined;
  return zerosAt(1) > zerosAt(0) ? 'utf-16le' : 'utf-16be';
}

async function checkUtf8(path: string): Promise<void> {
  let lineNumber = 1;
  let rest = Buffer.alloc(0);
  const check = (bytes: Buffer): void => {
    const valid = isUtf8(bytes);
    for (let start = 0; start < bytes.length;) {
      const end = bytes.indexOf(LF, start) + 1 || bytes.length;
      if (!valid && !isUtf8(bytes.subarray(start, end))) throw notUtf8(bytes.subarray(start, end), lineNumber);
      if (bytes[end - 1] === LF) lineNumber++;
      start = end;
    }
  };
  for await (const chunk of createReadStream(path)) {
    const bytes = Buffer.concat([rest, chunk as Buffer]);
    // After an ASCII byte no character is cut in two.
    const cut = bytes.findLastIndex((byte) => byte < 0x80) + 1;
    check(bytes.subarray(0, cut));
    rest = bytes.subarray(cut);
  }
  check(rest);
}

/** Shows the first odd word as each likely code page would read it, so that the user can recognise the right one. */
function notUtf8(line: Buffer, lineNumber: number): Error {
  const words = line
    .toString('latin1')
    .split(/[\t\r\n ,;"]/)
    .map((word) => Buffer.from(word, 'latin1'));
  const word = (words.find((each) => !isUtf8(each)) ?? line).subarray(0, 40);
  const readings = LIKELY_CODE_PAGES.map((name) => `"${iconv.decode(word, name)}" with --encoding ${name}`);
  const choices = readings.filter((reading) => !reading.includes(REPLACEMENT)).join(', ');
  return new Error(
    `line ${lineNumber} is not UTF-8, and the file does not say which encoding it has. It reads ${choices}`,
  );
}
