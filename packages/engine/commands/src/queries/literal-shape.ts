/**
 * A statement's text with its literals taken out, found without parsing:
 *
 *     UPDATE t SET a = a + -5 WHERE b = 'x'    has the shape    UPDATE t SET a = a + <int4> WHERE b = <unknown>
 *
 * It gives up on anything that needs a real lexer: comments, escapes, dollar signs, and text that is not ASCII outside
 * of strings. Whether a literal can stand as a parameter is the analyzer's to say.
 */
import { typeOfNumber } from '@quintet/analyzer';
import type { Oid } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';

export interface Literal {
  readonly text: string;
  readonly type: Oid;
  /** In characters. */
  readonly start: number;
}

export interface Shape {
  readonly key: string;
  readonly literals: readonly Literal[];
}

const MAX_LITERALS = 256;

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

function isWordCharacter(code: number): boolean {
  return ((code | 32) >= 97 && (code | 32) <= 122) || code === 95 || isDigit(code);
}

/** A minus sign belongs to the number after it where no operand comes before it. */
function startsNegativeNumber(sql: string, at: number): boolean {
  if (sql[at] !== '-' || !isDigit(sql.charCodeAt(at + 1))) return false;
  let before = at - 1;
  while (sql[before] === ' ') before--;
  return before >= 0 && '(,=<>+*'.includes(sql[before]!);
}

function endOfNumber(sql: string, start: number): number {
  let end = start + 1;
  while (isDigit(sql.charCodeAt(end))) end++;
  if (sql[end] === '.')
    do end++;
    while (isDigit(sql.charCodeAt(end)));
  return end;
}

/** Zero if the quotes are not closed. */
function endOfString(sql: string, start: number): number {
  let end = sql.indexOf("'", start + 1) + 1;
  while (end > 0 && sql[end] === "'") end = sql.indexOf("'", end + 1) + 1;
  return end;
}

export function shapeOf(sql: string): Shape | undefined {
  const literals: Literal[] = [];
  let key = '';
  let copied = 0;
  for (let at = 0; at < sql.length;) {
    const code = sql.charCodeAt(at);
    const character = sql[at]!;
    const isString = character === "'";
    if (isString || isDigit(code) || startsNegativeNumber(sql, at)) {
      const end = isString ? endOfString(sql, at) : endOfNumber(sql, at);
      const touches = (position: number): boolean =>
        isWordCharacter(sql.charCodeAt(position)) || sql[position] === '.' || sql[position] === '&';
      if (end === 0 || touches(at - 1) || touches(end) || literals.length === MAX_LITERALS) return undefined;
      const text = isString ? sql.slice(at + 1, end - 1).replaceAll("''", "'") : sql.slice(at, end);
      const type = isString ? TypeOid.unknown : typeOfNumber(text);
      literals.push({ text, type, start: at });
      key += `${sql.slice(copied, at)}\0${type}`;
      at = copied = end;
    } else if (isWordCharacter(code)) {
      while (isWordCharacter(sql.charCodeAt(at))) at++;
    } else if (character === '"') {
      at = sql.indexOf('"', at + 1) + 1;
      if (at === 0) return undefined;
    } else if (code > 127 || character === '$' || sql.startsWith('--', at) || sql.startsWith('/*', at))
      return undefined;
    else at++;
  }
  return literals.length > 0 ? { key: key + sql.slice(copied), literals } : undefined;
}
