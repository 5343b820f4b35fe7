/**
 * LIKE. A pattern is cut at each `%` into pieces of fixed length. The first and the last must lie at the ends of the
 * text, and each of the others is matched as early as it can be, which is never wrong. So nothing backtracks.
 */
import { SqlError } from '@quintet/runtime';
import { characterLength } from '@quintet/types';

export type Matcher = (text: string) => boolean;

const ANY_CHARACTER = '[^]';

/** Each piece as the source of a regular expression that has only literals and wildcards for one character. */
function splitPattern(pattern: string): { pieces: string[]; endsInEscape: boolean } {
  const pieces = [''];
  let escaped = false;
  for (const character of pattern) {
    const special: string | undefined = escaped ? undefined : character;
    escaped = special === '\\';
    if (special === '%') pieces.push('');
    else if (!escaped) {
      pieces[pieces.length - 1] += special === '_' ? ANY_CHARACTER : `\\u{${character.codePointAt(0)!.toString(16)}}`;
    }
  }
  return { pieces, endsInEscape: escaped };
}

function matcherOf(pieces: readonly string[]): Matcher {
  const searches = pieces.flatMap((piece, index) => {
    const isLast = index === pieces.length - 1;
    if (piece === '' && pieces.length > 1) return [];
    return new RegExp(isLast ? `${piece}$` : piece, index === 0 ? 'uy' : 'ug');
  });
  return (text) => {
    let position = 0;
    for (const search of searches) {
      search.lastIndex = position;
      if (!search.test(text)) return false;
      position = search.lastIndex;
    }
    return true;
  };
}

export function compileLike(pattern: string): Matcher {
  const { pieces, endsInEscape } = splitPattern(pattern);
  if (!endsInEscape) return matcherOf(pieces);
  // PostgreSQL notices a stray escape only when matching gets that far with text to spare.
  const reachesEscape = matcherOf([...pieces.slice(0, -1), pieces.at(-1) + ANY_CHARACTER, '']);
  return (text) => {
    if (!reachesEscape(text)) return false;
    throw new SqlError('invalid_escape_sequence', 'LIKE pattern must not end with escape character');
  };
}

/** Rewrites a pattern that has another ESCAPE character, or none, into one that uses the backslash. */
export function withBackslashEscapes(pattern: string, escape: string): string {
  if (characterLength(escape) > 1) {
    throw new SqlError('invalid_escape_sequence', 'invalid escape string', {
      hint: 'Escape string must be empty or one character.',
    });
  }
  let afterEscape = false;
  return Array.from(pattern, (character) => {
    if (afterEscape) {
      afterEscape = false;
      return character;
    }
    afterEscape = character === escape;
    return afterEscape ? '\\' : character === '\\' ? '\\\\' : character;
  }).join('');
}
