/**
 * Matching a regular expression. JavaScript's own engine can take exponential time, and would stall every connection.
 *
 * This one backtracks too, but remembers each fork that it has been at with each position, and never goes there again.
 * So its time is at most the pattern's length times the text's. Back references and look-around spoil that bound,
 * and a limit on the number of steps stands behind it.
 */
import { SqlError } from '@quintet/runtime';
import {
  ACCEPT,
  type CharacterTest,
  characterTest,
  prefersShortest,
  RegexCompiler,
  type Step,
} from './regex-program.ts';
import { type RegexOptions, regexOptions, RegexParser } from './regex-syntax.ts';

const MAX_MATCH_STEPS = 100_000_000;
const MAX_PENDING = 30_000_000;
const MAX_VISIT_BITS = 2 ** 31;
const CACHED_PATTERNS = 64;

/** The start and end of the whole match, and then of each group, in UTF-16 units. A group that took no part has -1. */
export type Match = readonly number[];

function tooMuchWork(): SqlError {
  return new SqlError('invalid_regular_expression', 'regular expression failed: regular expression is too complex', {
    detail: `Matching one string may take ${MAX_MATCH_STEPS} steps.`,
  });
}

export class RegularExpression {
  readonly groupCount: number;
  readonly start: Step;
  readonly slotCount: number;
  /** Zero if visits cannot be remembered. */
  readonly forkCount: number;
  readonly shortest: boolean;
  readonly isWord: CharacterTest;

  constructor(
    pattern: string,
    readonly options: RegexOptions,
  ) {
    const parser = new RegexParser(pattern, options);
    const tree = parser.parse();
    const compiler = new RegexCompiler(options, 2 * parser.groupCount + 2, parser.hasReferences);
    this.start = compiler.compile(tree, ACCEPT);
    this.groupCount = parser.groupCount;
    this.slotCount = compiler.slotCount;
    this.forkCount = parser.hasReferences ? 0 : compiler.forkCount;
    this.shortest = prefersShortest(tree) ?? false;
    this.isWord = characterTest(options.unicode ? '\\p{L}\\p{Nd}_' : '\\w', false, options);
  }

  test(text: string): boolean {
    return new Search(this, text).from(0, true) !== undefined;
  }

  /** Each starts where the last ended, or one character further if that was empty. */
  *matches(text: string, from = 0): Generator<Match> {
    const search = new Search(this, text);
    for (let match; from <= text.length && (match = search.from(from, false));) {
      yield match;
      from = match[1]! > match[0]! ? match[1]! : nextPosition(text, match[1]!);
    }
  }
}

function nextPosition(text: string, position: number): number {
  return position + (text.codePointAt(position)! > 0xffff ? 2 : 1);
}

class Search {
  readonly #slots: number[];
  readonly #visits: Uint8Array;
  #furthest = 0;
  #steps = 0;

  constructor(
    private readonly regex: RegularExpression,
    private readonly text: string,
  ) {
    const bits = regex.forkCount * (text.length + 1);
    if (bits >= MAX_VISIT_BITS) throw tooMuchWork();
    this.#visits = new Uint8Array((bits >> 3) + 1);
    this.#slots = Array<number>(regex.slotCount).fill(-1);
  }

  /** Of the ways to the best end, the groups are those of the first that the quantifiers prefer. */
  from(first: number, anyWillDo: boolean): Match | undefined {
    const { regex, text } = this;
    this.#visits.fill(0, (first * regex.forkCount) >> 3, (((this.#furthest + 1) * regex.forkCount) >> 3) + 1);
    this.#furthest = first;
    let best: number[] | undefined;
    let start = first;
    const accept = (end: number): boolean => {
      if (!best || (regex.shortest ? end < best[1]! : end > best[1]!)) best = [start, end, ...this.#slots.slice(2)];
      return anyWillDo || end === (regex.shortest ? start : text.length);
    };
    for (; start <= text.length && !best; start = nextPosition(text, start))
      this.#explore(regex.start, start, regex.forkCount > 0, accept);
    this.#slots.fill(-1);
    return best;
  }

  /** Follows every path until `accept` is content, and says whether it was. */
  #explore(first: Step, from: number, remembers: boolean, accept: (end: number) => boolean): boolean {
    const { text } = this;
    const slots = this.#slots;
    // Pairs: a step and the position to try it at, or a slot and the value to give back to it.
    const pending: (Step | number)[] = [];
    for (let step: Step | undefined = first, at = from; ;) {
      while (!step) {
        if (pending.length === 0) return false;
        const [value, subject] = [pending.pop() as number, pending.pop()!];
        if (typeof subject === 'number') slots[subject] = value;
        else [step, at] = [subject, value];
      }
      if (++this.#steps > MAX_MATCH_STEPS || pending.length > MAX_PENDING) throw tooMuchWork();
      const present: Step = step;
      step = undefined;
      switch (present.op) {
        case 'accept':
          if (accept(at)) return true;
          break;
        case 'consume':
          if (at < text.length && present.test(text.codePointAt(at)!))
            [step, at] = [present.next, nextPosition(text, at)];
          break;
        case 'fork':
          if (remembers && !this.#firstVisit(present.id, at)) break;
          pending.push(present.other, at);
          step = present.next;
          break;
        case 'save':
          pending.push(present.slot, slots[present.slot]!);
          slots[present.slot] = at;
          step = present.next;
          break;
        case 'reference': {
          const end = this.#repeats(present.slot, at);
          if (end >= 0) [step, at] = [present.next, end];
          break;
        }
        default:
          if (this.#holds(present, at)) step = present.next;
      }
    }
  }

  #firstVisit(fork: number, at: number): boolean {
    const bit = at * this.regex.forkCount + fork;
    const before = this.#visits[bit >> 3]!;
    this.#furthest = Math.max(this.#furthest, at);
    return before !== (this.#visits[bit >> 3] = before | (1 << (bit & 7)));
  }

  /** Where a copy of a group's text ends that starts at `at`, or -1. */
  #repeats(slot: number, at: number): number {
    const [start, end] = [this.#slots[slot]!, this.#slots[slot + 1]!];
    const [wanted, found] = [this.text.slice(start, end), this.text.slice(at, at + end - start)];
    const same = this.regex.options.ignoreCase ? wanted.toLowerCase() === found.toLowerCase() : wanted === found;
    return start >= 0 && same ? at + wanted.length : -1;
  }

  #holds(step: Step, at: number): boolean {
    const { text, regex } = this;
    if (step.op === 'progress') return this.#slots[step.slot] !== at;
    if (step.op === 'look') {
      let found = false;
      for (let start = at; start >= (step.behind ? 0 : at) && !found; start--) {
        found = this.#explore(step.body, start, false, (end) => !step.behind || end === at);
      }
      return found !== step.negated;
    }
    const { name } = step as Step & { op: 'assert' };
    if (name === '^' || name === 'A')
      return at === 0 || (name === '^' && regex.options.newlineAnchors && text[at - 1] === '\n');
    if (name === '$' || name === 'Z')
      return at === text.length || (name === '$' && regex.options.newlineAnchors && text[at] === '\n');
    const [before, after] = [at - 1, at].map(
      (index) => index >= 0 && index < text.length && regex.isWord(text.codePointAt(index)!),
    );
    return name === 'Y' ? before === after : before !== after && (name === 'y' || after === (name === 'm'));
  }
}

const compiled = new Map<string, RegularExpression>();

export function regularExpression(pattern: string, flags = '', unicode = false): RegularExpression {
  const key = `${unicode} ${flags}\0${pattern}`;
  let regex = compiled.get(key);
  if (!regex) {
    if (compiled.size >= CACHED_PATTERNS) compiled.clear();
    compiled.set(key, (regex = new RegularExpression(pattern, regexOptions(flags, unicode))));
  }
  return regex;
}
