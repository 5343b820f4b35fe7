/**
 * Tells whether a regular expression matches, in time proportional to the pattern's length times the text's.
 *
 * The pattern becomes an automaton (Thompson's construction), and the text is read once while all the states that it
 * could be in are kept together. JavaScript's own engine backtracks, so one bad pattern would stall every connection.
 * Back references, look-around and embedded options do not fit this scheme, and are refused.
 */
import { SqlError, unsupported } from '@quintet/runtime';

interface State {
  /** It consumes a character that passes this test. Without one, it leads on at once. */
  readonly accepts?: (character: string) => boolean;
  readonly anchor?: '^' | '$';
  readonly next: State[];
}

/** Makes the states for a part of the pattern, given the state that follows it. */
type Piece = (next: State) => State;

const MAX_STATES = 10_000;
const MAX_REPETITIONS = 255;
const CLASSES: Readonly<Record<string, string>> = {
  alpha: 'A-Za-z',
  digit: '0-9',
  alnum: 'A-Za-z0-9',
  word: '\\w',
  upper: 'A-Z',
  lower: 'a-z',
  xdigit: '0-9A-Fa-f',
  space: ' \\t-\\r',
  blank: ' \\t',
  punct: '!-\\/:-@\\[-`\\{-~',
};
const TOKEN = /\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\\.|\(\?.|(?:[*+?]|\{\d+,?\d*\})\??|./gsu;

function invalid(reason: string): SqlError {
  return new SqlError('invalid_regular_expression', `invalid regular expression: ${reason}`);
}

/** What a character or an escape means inside a JavaScript character class. */
function classMember(token: string): string {
  if (/^\\[dswDSWfnrtv]$/.test(token)) return token;
  if (/^\\[A-Za-z\d]$/.test(token)) throw unsupported(`${token} in a regular expression`);
  return `\\u{${Array.from(token).at(-1)!.codePointAt(0)!.toString(16)}}`;
}

/** The test for one character is left to JavaScript, which cannot backtrack over one. */
function characterClass(token: string): string {
  if (token === '.') return '[^]';
  if (token === '[') throw invalid('brackets [] not balanced');
  if (token === '\\') throw invalid('invalid escape \\ sequence');
  if (!token.startsWith('[')) return `[${classMember(token)}]`;
  const negated = token[1] === '^';
  const members = token.slice(negated ? 2 : 1, -1).replace(/\[:(\w+):\]|\\.|[^-]/gsu, (member, name?: string) => {
    if (name !== undefined && !Object.hasOwn(CLASSES, name)) throw invalid('invalid character class');
    return name === undefined ? classMember(member) : CLASSES[name]!;
  });
  return `[${negated ? '^' : ''}${members}]`;
}

function boundsOf(token = ''): [min: number, max: number] | undefined {
  const [, symbol, min, comma, max] = /^(?:([*+?])|\{(\d+)(,?)(\d*)\})/.exec(token) ?? [];
  if (symbol) return [symbol === '+' ? 1 : 0, symbol === '?' ? 1 : Infinity];
  if (min === undefined) return undefined;
  const [least, most] = [Number(min), Number(max || min)];
  if (least > most || most > MAX_REPETITIONS) throw invalid('invalid repetition count(s)');
  return [least, comma && !max ? Infinity : most];
}

class Compiler {
  readonly #tokens: string[];
  #stateCount = 0;

  constructor(
    pattern: string,
    private readonly flags: string,
  ) {
    this.#tokens = (pattern.match(TOKEN) ?? []).reverse();
  }

  compile(final: State): State {
    const whole = this.#alternatives();
    if (this.#tokens.length > 0) throw invalid('parentheses () not balanced');
    return whole(final);
  }

  #state(state: State): State {
    if (++this.#stateCount > MAX_STATES) throw invalid('regular expression is too complex');
    return state;
  }

  #take(token: string): boolean {
    return this.#tokens.at(-1) === token && this.#tokens.pop() !== undefined;
  }

  #alternatives(): Piece {
    const branches: Piece[][] = [];
    do {
      const branch: Piece[] = [];
      while (![undefined, '|', ')'].includes(this.#tokens.at(-1))) branch.push(this.#repeated(this.#atom()));
      branches.push(branch);
    } while (this.#take('|'));
    return (next) =>
      this.#state({ next: branches.map((branch) => branch.reduceRight((rest, piece) => piece(rest), next)) });
  }

  #repeated(piece: Piece): Piece {
    const bounds = boundsOf(this.#tokens.at(-1));
    if (!bounds) return piece;
    this.#tokens.pop();
    const [min, max] = bounds;
    return (next) => {
      let first = this.#state({ next: [next] });
      if (max === Infinity) first.next.push(piece(first));
      else for (let count = min; count < max; count++) first = this.#state({ next: [next, piece(first)] });
      for (let count = 0; count < min; count++) first = piece(first);
      return first;
    };
  }

  #atom(): Piece {
    const token = this.#tokens.pop()!;
    if (boundsOf(token)) throw invalid('quantifier operand invalid');
    if (token === '^' || token === '$') return (next) => this.#state({ anchor: token, next: [next] });
    if (token.startsWith('(')) {
      if (token !== '(' && token !== '(?:') throw unsupported(`${token} in a regular expression`);
      const group = this.#alternatives();
      if (!this.#take(')')) throw invalid('parentheses () not balanced');
      return group;
    }
    const source = characterClass(token);
    let test: RegExp;
    try {
      test = new RegExp(source, this.flags);
    } catch {
      throw invalid('invalid character range');
    }
    return (next) => this.#state({ accepts: (character) => test.test(character), next: [next] });
  }
}

export function compileRegularExpression(pattern: string, ignoreCase: boolean): (text: string) => boolean {
  const final: State = { next: [] };
  const start = new Compiler(pattern, ignoreCase ? 'iu' : 'u').compile(final);
  return (text) => {
    const characters = Array.from(text);
    let states = new Set<State>();
    for (let position = 0; position <= characters.length; position++) {
      const following = new Set<State>();
      const character = characters[position];
      // A Set's iterator also visits what is added meanwhile.
      for (const state of states.add(start)) {
        if (state === final) return true;
        if (state.anchor && position !== (state.anchor === '^' ? 0 : characters.length)) continue;
        if (!state.accepts) for (const next of state.next) states.add(next);
        else if (character !== undefined && state.accepts(character)) following.add(state.next[0]!);
      }
      states = following;
    }
    return false;
  };
}
