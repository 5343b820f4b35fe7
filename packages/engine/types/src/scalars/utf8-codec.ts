/** Strings on disk. A call into Node's own codec costs as much as a loop over a short string, and most are short and ASCII. */
import type { DiskCodec } from '../declarations/define-type.ts';

/** V8 copies strings that it joins if the result is no longer than this. Otherwise it links them, to copy later. */
const SHORT_READ_BYTES = 12;
const SHORT_WRITE_UNITS = 24;
const FIRST_NON_ASCII = 0x80;
const { fromCharCode } = String;

function readAscii(bytes: Buffer, at: number, end: number): string | undefined {
  let text = '';
  let seen = 0;
  for (; at + 4 <= end; at += 4) {
    const a = bytes[at]!;
    const b = bytes[at + 1]!;
    const c = bytes[at + 2]!;
    const d = bytes[at + 3]!;
    seen |= a | b | c | d;
    text += fromCharCode(a, b, c, d);
  }
  for (; at < end; at++) {
    seen |= bytes[at]!;
    text += fromCharCode(bytes[at]!);
  }
  return seen < FIRST_NON_ASCII ? text : undefined;
}

function isShortAscii(text: string): boolean {
  if (text.length > SHORT_WRITE_UNITS) return false;
  for (let index = 0; index < text.length; index++) if (text.charCodeAt(index) >= FIRST_NON_ASCII) return false;
  return true;
}

export const UTF8: DiskCodec<string> = {
  read: (bytes, _view, at, size) =>
    (size <= SHORT_READ_BYTES ? readAscii(bytes, at, at + size) : undefined) ??
    bytes.toString(undefined, at, at + size),
  size: (text) => (isShortAscii(text) ? text.length : Buffer.byteLength(text)),
  write(text, bytes, _view, at) {
    if (!isShortAscii(text)) bytes.write(text, at);
    else for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
  },
};
