/** Random values of each indexable type, awkward ones among them, and the searches that each operator class should serve. */
import type { Dice } from '@quintet/runtime';

/** Gives SQL for a value. */
export type Sampler = (dice: Dice) => string;

export interface Subject {
  readonly type: string;
  /** Methods, each perhaps with an operator class. */
  readonly indexes: readonly string[];
  /** Operators, by the type of their right operand. */
  readonly searches: Readonly<Record<string, string>>;
  /** An operator to order by, and its right operand's type. */
  readonly distance?: readonly [operator: string, operand: string];
}

const WORDS = ['cat', 'cats', 'catalog', 'dog', 'dot', 'bird', 'word', 'world', 'ñandú', 'ΟΔΟΣ', 'a', 'zebra'];

const small: Sampler = (dice) => String(dice.between(-40, 40));
const coordinate: Sampler = (dice) =>
  dice.chance(3) ? dice.pick(['1e-7', '-0', '1e15', '-1e15', '5.0000005']) : String(dice.between(-200, 200) / 4);
const corner: Sampler = (dice) => `(${coordinate(dice)},${coordinate(dice)})`;
const word: Sampler = (dice) => dice.pick(WORDS) + dice.maybe(30, () => String(dice.below(20)));
const phrase: Sampler = (dice) =>
  dice.several(0, 3, () => word(dice)).join(' ') + dice.maybe(2, () => 'long'.repeat(200));

function range(dice: Dice, bound: (n: number) => string): string {
  if (dice.chance(5)) return 'empty';
  const low = dice.between(-100, 100);
  const [from, to] = [low, low + dice.between(1, dice.chance(10) ? 90 : 6)].map((n) => dice.maybe(96, () => bound(n)));
  return `${dice.pick(['[', '('])}${from},${to}${dice.pick([']', ')'])}`;
}

function json(dice: Dice, depth: number): string {
  const scalar = (): string => dice.pick(['1', '1.0', '2', 'true', 'null', '"a"', '"b"', '"1"']);
  if (depth === 0 || dice.chance(20)) return scalar();
  const parts = dice.several(0, 3, () => json(dice, depth - 1));
  return dice.chance(35)
    ? `[${parts.join()}]`
    : `{${parts.map((part) => `"${dice.pick(['a', 'b', 'c'])}": ${part}`).join()}}`;
}

function jsonPath(dice: Dice): string {
  const steps = (): string =>
    dice.several(0, 2, () => dice.pick(['.a', '.b', '[*]', '[0]', '.*', '.**', '.size()'])).join('');
  const literal = (): string => dice.pick(['1', '2', '"a"', 'true', 'null']);
  const test = (from: string): string =>
    dice.oneOf(
      () => `${from}${steps()} ${dice.pick(['==', '==', '!='])} ${literal()}`,
      () => `(${from}${steps()} == ${literal()} ${dice.pick(['&&', '||'])} ${literal()} == ${from}${steps()})`,
      () => `${dice.pick(['', '!'])}exists(${from}${steps()} ? (@${steps()} == ${literal()}))`,
    );
  return dice.pick(['', 'strict ']) + (dice.chance(50) ? test('$') : `$${steps()} ? (${test('@')})`);
}

function textQuery(dice: Dice, depth: number): string {
  if (depth === 0 || dice.chance(30))
    return dice.maybe(15, () => '!') + word(dice) + dice.pick(['', '', '', ':*', ':A']);
  return `(${textQuery(dice, depth - 1)} ${dice.pick(['&', '|', '|', '<->'])} ${textQuery(dice, depth - 1)})`;
}

const point: Sampler = (dice) =>
  dice.chance(2) ? dice.pick(['(NaN,1)', '(Infinity,2)', '(-Infinity,-Infinity)']) : corner(dice);

/** By type, the text of a value. `like` and `regex` are texts that are used as patterns. */
const TEXTS: Readonly<Record<string, Sampler>> = {
  int4: small,
  int8: (dice) => (dice.chance(20) ? `900719925474099${dice.between(10, 99)}` : small(dice)),
  float8: (dice) => (dice.chance(10) ? dice.pick(['NaN', 'Infinity', '-Infinity', '-0']) : coordinate(dice)),
  numeric: (dice) => (dice.chance(10) ? dice.pick(['NaN', '1e400', '1.000', '1.00000000000000000001']) : small(dice)),
  timestamptz: (dice) => (dice.chance(5) ? '-infinity' : `${dice.between(1990, 2030)}-01-01`),
  timetz: (dice) => `${dice.below(24)}:00${dice.pick(['+00', '+05', '-08'])}`,
  interval: (dice) => `${dice.between(-30, 30)} ${dice.pick(['days', 'months', 'hours'])}`,
  uuid: (dice) => dice.below(40).toString(16).padEnd(32, 'a'),
  bytea: (dice) => `\\x${dice.several(0, 3, () => dice.pick(['00', '01', '7f', '80', 'ff'])).join('')}`,
  text: phrase,
  'varchar(2000)': phrase,
  'text COLLATE "en-x-icu"': phrase,
  like: (dice) => dice.several(1, 4, () => dice.pick(['%', '%', '_', ' ', word(dice), word(dice).slice(1)])).join(''),
  regex: (dice) =>
    dice
      .several(1, 3, () =>
        dice.pick(['.*', 'cats?', '(dog|dot)', 'wor+l*d', '[bz]ird', 'x|cat', '\\d', 'ca{0,1}talog', ' ']),
      )
      .join(''),
  inet: (dice) =>
    dice.chance(20)
      ? `fe80::${dice.below(9)}/${dice.between(120, 128)}`
      : `10.${dice.below(3)}.0.${dice.below(40)}/${dice.pick([8, 15, 24, 28, 32, 32])}`,
  'int4[]': (dice) => `{${dice.several(0, 4, () => (dice.chance(3) ? 'NULL' : String(dice.below(12)))).join()}}`,
  'text[]': (dice) =>
    `{${dice.several(0, 3, () => dice.pick(['a', 'b', 'c', '1', 'NULL', 'x'.repeat(600), `${'x'.repeat(600)}y`])).join()}}`,
  key: (dice) => dice.pick(['a', 'b', 'c', '1']),
  jsonb: (dice) => json(dice, dice.between(1, 3)),
  jsonpath: jsonPath,
  tsvector: (dice) =>
    dice.several(0, dice.chance(3) ? 400 : 6, (at) => `${word(dice)}:${at + 1}${dice.pick(['', 'A'])}`).join(' '),
  tsquery: (dice) => textQuery(dice, 2),
  int4range: (dice) => range(dice, String),
  numrange: (dice) => range(dice, (n) => String(n / 2)),
  int4multirange: (dice) => `{${dice.several(0, 2, () => range(dice, String)).join()}}`,
  point,
  box: (dice) => `${corner(dice)},${corner(dice)}`,
  polygon: (dice) => `(${dice.several(3, 4, () => `(${small(dice)},${small(dice)})`).join()})`,
  circle: (dice) => `<${corner(dice)},${dice.below(20)}>`,
};

export function sample(dice: Dice, type: string): string {
  const isText = ['like', 'regex', 'key'].includes(type);
  return `'${TEXTS[type]!(dice)}'::${isText ? 'text' : type}`;
}

const COMPARISONS = '= < <= > >=';
const RANGES = '&& @> <@ << >> &< &> -|-';
const SHAPES = '&& @> <@ ~= << >> &< &> <<| |>> &<| |&>';
const NEAREST = ['<->', 'point'] as const;

function scalar(type: string, classType = type): Subject {
  const more = type === 'bytea' ? [] : [`brin ${classType}_minmax_multi_ops (values_per_range = 8)`];
  return {
    type,
    indexes: ['hash', 'gist', 'gin', 'brin', `brin ${classType}_bloom_ops`, ...more],
    searches: { [type]: COMPARISONS },
  };
}

export const SUBJECTS: readonly Subject[] = [
  ...['int8', 'float8', 'numeric', 'timestamptz', 'timetz', 'interval', 'uuid', 'bytea'].map((type) => scalar(type)),
  { ...scalar('int4'), searches: { int4: COMPARISONS, int8: COMPARISONS } },
  {
    type: 'text',
    indexes: ['hash', 'gist', 'gin', 'spgist', 'brin'],
    searches: { text: `${COMPARISONS} ^@ ~<~ ~>=~`, like: '~~' },
  },
  { type: 'text COLLATE "en-x-icu"', indexes: ['gist', 'spgist', 'brin'], searches: { text: `${COMPARISONS} ^@` } },
  {
    type: 'varchar(2000)',
    indexes: ['gin gin_trgm_ops', 'gist gist_trgm_ops'],
    searches: { text: '= % %> %>>', like: '~~ ~~*', regex: '~ ~*' },
    distance: ['<->', 'text'],
  },
  {
    type: 'inet',
    indexes: ['hash', 'gist inet_ops', 'spgist', 'brin'],
    searches: { inet: `${COMPARISONS} && << <<= >> >>=` },
  },
  { type: 'int4[]', indexes: ['gin', 'hash'], searches: { 'int4[]': '= && @> <@' } },
  { type: 'text[]', indexes: ['gin'], searches: { 'text[]': '&& @> <@ =' } },
  {
    type: 'jsonb',
    indexes: ['gin', 'gin jsonb_path_ops'],
    searches: { jsonb: '@>', key: '?', 'text[]': '?| ?&', jsonpath: '@? @@' },
  },
  { type: 'tsvector', indexes: ['gin', 'gist', 'gist tsvector_ops (siglen = 2)'], searches: { tsquery: '@@' } },
  { type: 'tsquery', indexes: ['gist'], searches: { tsquery: '@> <@' } },
  {
    type: 'int4range',
    indexes: ['gist', 'spgist', 'brin'],
    searches: { int4range: `= ${RANGES}`, int4multirange: RANGES, int4: '@>' },
  },
  { type: 'numrange', indexes: ['gist', 'spgist'], searches: { numrange: `= ${RANGES}`, numeric: '@>' } },
  {
    type: 'int4multirange',
    indexes: ['gist'],
    searches: { int4multirange: `= ${RANGES}`, int4range: RANGES, int4: '@>' },
  },
  {
    type: 'point',
    indexes: ['gist', 'spgist'],
    searches: { point: '~= << >> <<| |>>', box: '<@', polygon: '<@', circle: '<@' },
    distance: NEAREST,
  },
  { type: 'box', indexes: ['gist', 'spgist', 'brin'], searches: { box: SHAPES, point: '@>' }, distance: NEAREST },
  { type: 'polygon', indexes: ['gist', 'spgist'], searches: { polygon: SHAPES }, distance: NEAREST },
  { type: 'circle', indexes: ['gist'], searches: { circle: SHAPES }, distance: NEAREST },
];
