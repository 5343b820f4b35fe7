/** A regular expression as an automaton: steps that each name the step to go on with. */
import { invalidRegex, type RegexNode, type RegexOptions } from './regex-syntax.ts';

export type CharacterTest = (code: number) => boolean;

export type Step =
  | { readonly op: 'accept' }
  | { readonly op: 'consume'; readonly test: CharacterTest; readonly next: Step }
  | { readonly op: 'assert'; readonly name: string; readonly next: Step }
  | { readonly op: 'fork'; readonly id: number; next: Step; other: Step }
  /** `save` notes the position in a slot. `progress` fails if it is still the one noted there. */
  | { readonly op: 'save' | 'progress' | 'reference'; readonly slot: number; readonly next: Step }
  | {
      readonly op: 'look';
      readonly behind: boolean;
      readonly negated: boolean;
      readonly body: Step;
      readonly next: Step;
    };

const MAX_STEPS = 50_000;
const ASCII_CODES = 128;
export const ACCEPT: Step = { op: 'accept' };

/** The test for one character is left to JavaScript, which cannot backtrack over one. */
export function characterTest(members: string, negated: boolean, { ignoreCase, unicode }: RegexOptions): CharacterTest {
  const [exact, folded] = ['u', 'iu'].map((flags) => new RegExp(`[${members}]`, flags));
  const test = (code: number): boolean =>
    (ignoreCase && (unicode || code < ASCII_CODES) ? folded! : exact!).test(String.fromCodePoint(code)) !== negated;
  const known: (boolean | undefined)[] = Array<undefined>(ASCII_CODES).fill(undefined);
  return (code) => (code < ASCII_CODES ? (known[code] ??= test(code)) : test(code));
}

/** The whole match is as short as can be if the first quantifier is lazy, and otherwise as long. */
export function prefersShortest(node: RegexNode): boolean | undefined {
  if (node.kind === 'sequence') return node.parts.map(prefersShortest).find((preference) => preference !== undefined);
  if (node.kind === 'repeat') return node.lazy ?? prefersShortest(node.body);
  return node.kind === 'group' ? prefersShortest(node.body) : node.kind === 'choice' ? false : undefined;
}

export class RegexCompiler {
  forkCount = 0;
  #steps = 0;
  readonly #tests = new Map<RegexNode, CharacterTest>();

  /** Group `n` has the slots `2n` and `2n + 1`. Loops get slots after those. */
  constructor(
    private readonly options: RegexOptions,
    public slotCount: number,
    private readonly guardsLoops: boolean,
  ) {}

  compile(node: RegexNode, next: Step, guardsLoops = this.guardsLoops): Step {
    if (++this.#steps > MAX_STEPS) throw invalidRegex('regular expression is too complex');
    const compile = (part: RegexNode, after: Step): Step => this.compile(part, after, guardsLoops);
    switch (node.kind) {
      case 'set':
        if (!this.#tests.has(node)) this.#tests.set(node, characterTest(node.members, node.negated, this.options));
        return { op: 'consume', test: this.#tests.get(node)!, next };
      case 'assertion':
        return { op: 'assert', name: node.name, next };
      case 'reference':
        return { op: 'reference', slot: 2 * node.number, next };
      case 'look':
        return {
          op: 'look',
          behind: node.behind,
          negated: node.negated,
          body: this.compile(node.body, ACCEPT, true),
          next,
        };
      case 'group':
        return {
          op: 'save',
          slot: 2 * node.number,
          next: compile(node.body, { op: 'save', slot: 2 * node.number + 1, next }),
        };
      case 'sequence':
        return node.parts.reduceRight((rest, part) => compile(part, rest), next);
      case 'choice':
        return node.parts
          .map((part) => compile(part, next))
          .reduceRight((rest, branch) => this.#fork(branch, rest, false));
      case 'repeat': {
        const { least, most, lazy = false, body } = node;
        let first = most === Infinity ? this.#loop((again) => compile(body, again), next, lazy, guardsLoops) : next;
        for (let count = least; count < most && most !== Infinity; count++)
          first = this.#fork(compile(body, first), next, lazy);
        for (let count = 0; count < least; count++) first = compile(body, first);
        return first;
      }
    }
  }

  #fork(more: Step, less: Step, lazy: boolean): Step & { op: 'fork' } {
    return { op: 'fork', id: this.forkCount++, next: lazy ? less : more, other: lazy ? more : less };
  }

  /** Where visits are not remembered, a round that consumes nothing must be stopped, or it would repeat for ever. */
  #loop(body: (again: Step) => Step, next: Step, lazy: boolean, guarded: boolean): Step {
    const fork = this.#fork(next, next, lazy);
    const slot = guarded ? this.slotCount++ : 0;
    fork[lazy ? 'other' : 'next'] = guarded
      ? { op: 'save', slot, next: body({ op: 'progress', slot, next: fork }) }
      : body(fork);
    return fork;
  }
}
