/** The functions that find, count, replace and split by a regular expression. */
import { invalidParameter } from '@quintet/runtime';
import { arrayOf, characterLength, sliceCharacters, type Value } from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import { type Match, type RegularExpression, regularExpression } from './regular-expression.ts';
import { similarToRegex } from './similar-to.ts';

/** The optional arguments, by their names in the manual. Those that are not given have these values. */
const DEFAULTS = { replacement: '', flags: '', start: 1, n: undefined as number | undefined, endoption: 0, subexpr: 0 };
const LEAST_VALUES = { start: 1, n: 1, endoption: 0, subexpr: 0 };

type Options = typeof DEFAULTS;

interface Call extends Options {
  readonly text: string;
  readonly regex: RegularExpression;
  readonly global: boolean;
  /** From `start` on. */
  readonly matches: Generator<Match>;
}

/** Declares `name(text, pattern, ...)` with each number of the arguments `names`, from `fewest` on. */
function overloads(name: string, names: readonly (keyof Options)[], body: (call: Call) => unknown, fewest = 0): Family {
  const takesGlobal = name === 'regexp_replace' || name === 'regexp_matches';
  return Array.from({ length: names.length - fewest + 1 }, (_, extra) => {
    const given = names.slice(0, fewest + extra);
    const types = given.map((each) => (each in LEAST_VALUES ? ', int4' : ', text')).join('');
    const bind = perCall(({ collation }) => (text: string, pattern: string, ...values: Value[]) => {
      const options = { ...DEFAULTS, ...Object.fromEntries(given.map((each, index) => [each, values[index]])) };
      for (const [option, least] of Object.entries({ ...LEAST_VALUES, n: takesGlobal ? 0 : 1 })) {
        const value = options[option as keyof typeof LEAST_VALUES] ?? least;
        if (value < least || (option === 'endoption' && value > 1))
          throw invalidParameter(`invalid value for parameter "${option}": ${value}`);
      }
      const global = options.flags.includes('g');
      const regex = regularExpression(pattern, options.flags.replaceAll('g', ''), collation?.locale !== undefined);
      if (global && !takesGlobal) throw invalidParameter(`${name}() does not support the "global" option`);
      const skipped = options.start - 1;
      const from = skipped > 0 && skipped > characterLength(text) ? Infinity : sliceCharacters(text, 0, skipped).length;
      return body({ ...options, text, regex, global, matches: regex.matches(text, from) });
    });
    return fn(`${name}(text, text${types})`, bind);
  });
}

function groupOf(text: string, match: Match | undefined, number: number): string | null {
  return match && match[2 * number]! >= 0 ? text.slice(match[2 * number], match[2 * number + 1]) : null;
}

function nth({ matches, n = 1 }: Call): Match | undefined {
  for (const match of matches) if (--n === 0) return match;
  return undefined;
}

function chosenGroup({ regex, subexpr }: Call): number {
  // Without groups, the whole match counts as the first.
  return subexpr > Math.max(regex.groupCount, 1) ? NaN : Math.min(subexpr, regex.groupCount);
}

function groupsOf({ text, regex: { groupCount } }: Call, match: Match): Value {
  return arrayOf(
    Array.from({ length: groupCount || 1 }, (_, index) => groupOf(text, match, Math.min(index + 1, groupCount))),
  );
}

function replace(call: Call): string {
  const { text, regex, replacement, global, n = Number(!global) } = call;
  let [result, copied] = ['', 0];
  for (const match of n === 0 ? call.matches : [nth({ ...call, n })].filter((each) => each !== undefined)) {
    const expand = (_: string, code: string): string =>
      code === '\\'
        ? code
        : Number(code) > regex.groupCount
          ? ''
          : (groupOf(text, match, code === '&' ? 0 : Number(code)) ?? '');
    result += text.slice(copied, match[0]) + replacement.replace(/\\([1-9&\\])/g, expand);
    copied = match[1]!;
  }
  return result + text.slice(copied);
}

/** An empty match splits nothing at either end, or just after another match. */
function split({ text, matches }: Call): string[] {
  const parts: string[] = [];
  let copied = 0;
  for (const [start, end] of matches) {
    if (start === text.length || end === copied) continue;
    parts.push(text.slice(copied, start));
    copied = end!;
  }
  return [...parts, text.slice(copied)];
}

function position(call: Call): number {
  const index = nth(call)?.[2 * chosenGroup(call) + call.endoption] ?? -1;
  return index < 0 ? 0 : characterLength(call.text.slice(0, index)) + 1;
}

function substring(text: string, pattern: string): string | null {
  const regex = regularExpression(pattern);
  const [match] = regex.matches(text);
  return groupOf(text, match, Math.min(regex.groupCount, 1));
}

function allGroups(call: Call): Value[] {
  return (call.global ? [...call.matches] : [nth(call)]).flatMap((match) => (match ? [groupsOf(call, match)] : []));
}

export const REGEX_FUNCTIONS: Family = [
  overloads('regexp_like', ['flags'], ({ regex, text }) => regex.test(text)),
  overloads('regexp_count', ['start', 'flags'], ({ matches }) => [...matches].length),
  overloads('regexp_instr', ['start', 'n', 'endoption', 'flags', 'subexpr'], position),
  overloads('regexp_substr', ['start', 'n', 'flags', 'subexpr'], (call) =>
    groupOf(call.text, nth(call), chosenGroup(call)),
  ),
  overloads('regexp_match', ['flags'], (call) => allGroups(call)[0] ?? null),
  overloads('regexp_matches', ['flags'], allGroups),
  overloads('regexp_replace', ['replacement', 'flags'], replace, 1),
  overloads('regexp_replace', ['replacement', 'start', 'n', 'flags'], replace, 2),
  overloads('regexp_split_to_table', ['flags'], split),
  overloads('regexp_split_to_array', ['flags'], (call) => arrayOf(split(call))),
  fn('substring(text, text)', (text: string, pattern: string) => substring(text, pattern)),
  fn('substring(text, text, text)', (text: string, pattern: string, escape: string) =>
    substring(text, similarToRegex(pattern, escape)),
  ),
  fn('similar_to_escape(text)', (pattern: string) => similarToRegex(pattern, '\\')),
  fn('similar_to_escape(text, text)', similarToRegex),
  fn(
    'similar_escape(text, text)',
    (pattern: string | null, escape: string | null) => pattern && similarToRegex(pattern, escape ?? '\\'),
  ),
];
