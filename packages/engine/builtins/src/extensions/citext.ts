/**
 * citext: text that keeps its case and compares without it.
 *
 * The type's `compare` and `key` are all that indexes, joins, grouping and arrays need. Any other function takes the value
 * as `text` and heeds its case, so those that search in a string get a twin here that does not.
 */
import { BTREE_KEYS } from '@quintet/access';
import { FIRST_EXTENSION_OID, type Oid } from '@quintet/runtime';
import { compareText } from '@quintet/types';
import { lowerCase } from '../text/strings.ts';
import type { ShippedExtension } from './interface/define-extension.ts';
import type { ExtensionType } from './interface/module.ts';

/** Drivers take a type with a low OID for one of PostgreSQL's own, and do not look it up. */
export const CITEXT_OID = FIRST_EXTENSION_OID;
const TYPE_OID = (CITEXT_OID + 100) as Oid;
const PATTERN_CLASS_OID = (CITEXT_OID + 80) as Oid;

/** The database's collation folds the case, so that equality is the same under all. The call's decides the order. */
const TYPE: ExtensionType<string> = {
  name: 'citext',
  isString: true,
  parse: (text) => text,
  format: (value) => value,
  compare: (a, b, collation) => compareText(lowerCase(a), lowerCase(b), collation),
  key: (value) => lowerCase(value),
};

function define(signature: string, returns: string, expression: string): string {
  return `CREATE FUNCTION ${signature} RETURNS ${returns} LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    AS $$ SELECT ${expression} $$`;
}

const CASTS = ['bpchar', 'boolean', 'inet'].flatMap((source) => [
  define(`citext(${source})`, 'citext', '$1::text'),
  `CREATE CAST (${source} AS citext) WITH FUNCTION citext(${source}) AS ASSIGNMENT`,
]);

const EXTREMES = [
  ['min', 'citext_smaller', '<'],
  ['max', 'citext_larger', '>'],
].flatMap(([aggregate, step, wins]) => [
  define(`${step}(citext, citext)`, 'citext', `CASE WHEN lower($1::text) ${wins} lower($2::text) THEN $1 ELSE $2 END`),
  `CREATE AGGREGATE ${aggregate}(citext) (SFUNC = ${step}, STYPE = citext)`,
]);

const MATCHERS = { '~~': 'texticlike', '!~~': 'texticnlike', '~': 'texticregexeq', '!~': 'texticregexne' };
const PATTERNS = Object.entries(MATCHERS).flatMap(([symbol, name]) =>
  ['citext', 'text'].flatMap((pattern) => [
    define(`${name}(citext, ${pattern})`, 'bool', `$1::text ${symbol}* $2::text`),
    `CREATE OPERATOR ${symbol} (LEFTARG = citext, RIGHTARG = ${pattern}, FUNCTION = ${name})`,
    `CREATE OPERATOR ${symbol}* (LEFTARG = citext, RIGHTARG = ${pattern}, FUNCTION = ${name})`,
  ]),
);

const BYTE_ORDER = Object.entries({ lt: '<', le: '<=', gt: '>', ge: '>=' }).flatMap(([word, symbol]) => [
  define(`citext_pattern_${word}(citext, citext)`, 'bool', `lower($1::text) ~${symbol}~ lower($2::text)`),
  `CREATE OPERATOR ~${symbol}~ (LEFTARG = citext, RIGHTARG = citext, FUNCTION = citext_pattern_${word})`,
]);

/** Of two flags that disagree the later wins, so a caller's `c` undoes the `i`. */
const REGULAR_EXPRESSIONS = [
  ...Object.entries({
    regexp_match: 'text[]',
    regexp_matches: 'SETOF text[]',
    regexp_split_to_array: 'text[]',
    regexp_split_to_table: 'SETOF text',
  }).flatMap(([name, returns]) => [
    define(`${name}(citext, citext)`, returns, `${name}($1::text, $2::text, 'i')`),
    define(`${name}(citext, citext, text)`, returns, `${name}($1::text, $2::text, 'i' || $3)`),
  ]),
  define('regexp_replace(citext, citext, text)', 'text', `regexp_replace($1::text, $2::text, $3, 'i')`),
  define('regexp_replace(citext, citext, text, text)', 'text', `regexp_replace($1::text, $2::text, $3, 'i' || $4)`),
];

/** Put before a regular expression, this makes the rest of it plain text. */
const LITERALLY = `'***=' ||`;
const SEARCHES = [
  define('strpos(citext, citext)', 'int4', 'strpos(lower($1::text), lower($2::text))'),
  define('replace(citext, citext, citext)', 'text', `regexp_replace($1::text, ${LITERALLY} $2::text, $3::text, 'gi')`),
  define(
    'split_part(citext, citext, int4)',
    'text',
    `(regexp_split_to_array($1::text, ${LITERALLY} $2::text, 'i'))[$3]`,
  ),
  define(
    'translate(citext, citext, text)',
    'text',
    'translate(translate($1::text, lower($2::text), $3), upper($2::text), $3)',
  ),
];

export const CITEXT: ShippedExtension = {
  name: 'citext',
  version: '1.6',
  comment: 'a string type that ignores case',
  types: [TYPE],
  functions: [
    {
      signature: 'citext_cmp(citext, citext)',
      returns: 'int4',
      volatility: 'immutable',
      body: (a: string, b: string) => TYPE.compare!(a, b),
    },
  ],
  operatorClasses: [
    {
      oid: PATTERN_CLASS_OID,
      family: PATTERN_CLASS_OID,
      name: 'citext_pattern_ops',
      method: 'btree',
      type: TYPE_OID,
      isDefault: false,
      bind: () => BTREE_KEYS,
    },
  ],
  script: [CASTS, EXTREMES, PATTERNS, BYTE_ORDER, REGULAR_EXPRESSIONS, SEARCHES].flat().join(';\n'),
};
