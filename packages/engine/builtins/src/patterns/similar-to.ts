import { SqlError } from '@quintet/runtime';
import { characterLength } from '@quintet/types';

const OUTSIDE_BRACKETS: Readonly<Record<string, string>> = {
  '%': '.*',
  _: '.',
  '(': '(?:',
  '\\': '\\\\',
  '.': '\\.',
  '^': '\\^',
  $: '\\$',
};
/** What the two escaped double quotes become. The part between them is the one that `substring` returns. */
const SEPARATORS = ['){1,1}?(', '){1,1}(?:'];

/** A pattern of SIMILAR TO as a regular expression. */
export function similarToRegex(pattern: string, escape: string): string {
  if (characterLength(escape) > 1) throw new SqlError('invalid_escape_sequence', 'invalid escape string');
  const separators = [...SEPARATORS];
  let [regex, bracket, escaped] = ['', '', false];
  for (const character of pattern) {
    if (escaped && character === '"' && !bracket) {
      if (separators.length === 0) {
        throw new SqlError(
          'invalid_use_of_escape_character',
          'SQL regular expression may not contain more than two escape-double-quote separators',
        );
      }
      regex += separators.shift();
    } else if (escaped || character !== escape) {
      const piece = escaped
        ? `\\${character}`
        : bracket && character !== '\\'
          ? character
          : (OUTSIDE_BRACKETS[character] ?? character);
      regex += piece;
      if (bracket || piece === '[') bracket += piece;
      if (isClosed(bracket)) bracket = '';
    }
    escaped = !escaped && character === escape;
  }
  return `^(?:${regex})$`;
}

/** A `]` that comes first is a member, and `[:alpha:]` nests. */
function isClosed(bracket: string): boolean {
  const inside = bracket.replace(/^\[\^?\]?/, '').replace(/\\.|\[[^\]]*\]/gs, '');
  return inside.endsWith(']');
}
