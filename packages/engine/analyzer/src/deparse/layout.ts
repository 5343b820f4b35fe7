/**
 * Line breaks in SQL that is being put together. A part is written as if it began at the margin, and whatever takes it
 * in then shifts it. A string literal may hold newlines, which must not move, so a break is a NUL until the very end.
 */
const BREAK = '\0';

export function newLine(indent = 0): string {
  return BREAK + ' '.repeat(indent);
}

export function shifted(text: string, indent: number): string {
  return text.replaceAll(BREAK, newLine(indent));
}

/** Starts `text` on a new line, unless it does so itself. */
export function onNewLine(text: string, indent: number): string {
  return text.startsWith(BREAK) ? text : newLine(indent) + text;
}

export function laidOut(text: string): string {
  const lines = text.split(BREAK);
  return lines.map((line, index) => (index < lines.length - 1 ? line.trimEnd() : line)).join('\n');
}

export function onOneLine(text: string): string {
  return text
    .split(BREAK)
    .map((line) => line.trim())
    .join(' ');
}
