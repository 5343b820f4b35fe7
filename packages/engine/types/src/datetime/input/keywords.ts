/** The words that dates and times may hold, other than the names of zones. */
import { DAY_NAMES, MONTH_NAMES } from '../calendar.ts';

/** What the number after it is, as in `J2451187` or `y2001m02d03`. */
export type Label = 'year' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'julian' | 'time' | 'other';
export type Constant = 'epoch' | 'infinity' | '-infinity';

export type Keyword =
  | { readonly kind: 'month'; readonly month: number }
  | { readonly kind: 'label'; readonly label: Label }
  | { readonly kind: 'relative day'; readonly days: number }
  | { readonly kind: 'constant' | 'weekday' | 'meridiem' | 'era' | 'filler' | 'now' | 'allballs' | 'dst' };

const KEYWORDS = new Map<string, Keyword>();

function define(words: string, keyword: Keyword): void {
  for (const word of words.toLowerCase().split(' ')) KEYWORDS.set(word, keyword);
}

MONTH_NAMES.forEach((name, index) => define(`${name} ${name.slice(0, 3)}`, { kind: 'month', month: index + 1 }));
define('sept', { kind: 'month', month: 9 });
for (const name of DAY_NAMES) define(`${name} ${name.slice(0, 3)}`, { kind: 'weekday' });
define('tues weds thur thurs', { kind: 'weekday' });
define('am pm', { kind: 'meridiem' });
define('ad bc', { kind: 'era' });
define('at on', { kind: 'filler' });
define('epoch infinity -infinity', { kind: 'constant' });
for (const kind of ['now', 'allballs', 'dst'] as const) define(kind, { kind });
['yesterday', 'today', 'tomorrow'].forEach((word, index) => define(word, { kind: 'relative day', days: index - 1 }));

const LABELS = { y: 'year', m: 'month', d: 'day', h: 'hour', mm: 'minute', s: 'second', t: 'time' } as const;
for (const [word, label] of Object.entries(LABELS)) define(word, { kind: 'label', label });
define('j jd julian', { kind: 'label', label: 'julian' });
define('dow doy isodow isoyear', { kind: 'label', label: 'other' });

/** `word` is in lower case. */
export function findKeyword(word: string): Keyword | undefined {
  return KEYWORDS.get(word);
}
