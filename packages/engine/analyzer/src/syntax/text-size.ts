/** Refuses SQL whose parse tree would not fit in memory. A long string costs little, so it counts tokens and not bytes. */
import { mostSqlTokens, SqlError } from '@quintet/runtime';

/** Any heap can take a text of this length. */
const ALWAYS_FITS = 16 * 1024;

/** Strings with escapes and without, quoted names, dollar quotes, comments, words and signs. */
const TOKEN =
  /[eE]'[^'\\]*(?:\\[^][^'\\]*)*'?|'[^']*'?|"[^"]*"?|(\$(?:[a-zA-Z_]\w*)?\$)[^]*?(?:\1|$)|--.*|\/\*[^]*?(?:\*\/|$)|\w[\w$]*|\S/g;

export function checkTextSize(sql: string): void {
  if (sql.length <= ALWAYS_FITS) return;
  const limit = mostSqlTokens();
  if (sql.length <= limit) return;
  let count = 0;
  for (TOKEN.lastIndex = 0; TOKEN.test(sql);) {
    if (++count <= limit) continue;
    throw new SqlError('program_limit_exceeded', 'statement is too long', {
      detail: `A text of SQL may have ${limit} tokens.`,
      hint: 'Send it in parts, use COPY or an array, or raise --max-old-space-size.',
    });
  }
}
