/** The calls that the SQL standard spells with keywords, such as `EXTRACT(year FROM d)`, by the functions behind them. */

/** Gets the text of each argument. One that was a keyword has become a string constant, and `word` turns it back. */
type Spelling = (
  args: readonly string[],
  word: (index: number) => string,
  isText: (index: number) => boolean,
) => string;

function trim(side: string): Spelling {
  return ([text, characters]) => `TRIM(${side}${characters ? ` ${characters}` : ''} FROM ${text})`;
}

export const KEYWORD_CALLS: Readonly<Record<string, Spelling>> = {
  btrim: trim('BOTH'),
  ltrim: trim('LEADING'),
  rtrim: trim('TRAILING'),
  extract: ([, source], word) => `EXTRACT(${word(0)} FROM ${source})`,
  is_normalized: ([text, form], word) => `(${text} IS ${form ? `${word(1)} ` : ''}NORMALIZED)`,
  normalize: ([text, form], word) => `NORMALIZE(${text}${form ? `, ${word(1)}` : ''})`,
  overlaps: ([a, b, c, d]) => `((${a}, ${b}) OVERLAPS (${c}, ${d}))`,
  overlay: ([text, patch, from, count]) =>
    `OVERLAY(${text} PLACING ${patch} FROM ${from}${count ? ` FOR ${count}` : ''})`,
  pg_collation_for: ([value]) => `COLLATION FOR (${value})`,
  position: ([text, part]) => `POSITION((${part}) IN (${text}))`,
  substring([text, from, count], _word, isText) {
    if (!isText(1)) return `SUBSTRING(${text} FROM ${from}${count ? ` FOR ${count}` : ''})`;
    return count ? `SUBSTRING(${text} SIMILAR ${from} ESCAPE ${count})` : `"substring"(${text}, ${from})`;
  },
  timezone: ([zone, time]) => `(${time} AT TIME ZONE ${zone})`,
};
