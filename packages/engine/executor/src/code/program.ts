/**
 * JavaScript in the making. Its text holds only names that are made here, and numbers:
 * every value and every name from a statement reaches it through `ref`, never as source.
 */
import type { ColumnId } from '@quintet/analyzer';

export type Code = string;

/** Whether it can stand only in a generator. Looking is safe, since no user's text is in it. */
export function suspends(code: Code): boolean {
  return code.includes('yield*');
}

/** The temporaries of one generated function. They are handed out like a stack. */
interface Frame {
  used: number;
  most: number;
}

export class Program {
  readonly #references = new Map<unknown, string>();
  readonly #variables = new Set<string>();
  readonly #functions: Code[] = [];
  #frame: Frame = { used: 0, most: 0 };
  #names = 0;

  readonly ref = (value: unknown): Code => {
    // A Map would take -0 for 0.
    if (Object.is(value, -0)) return '(-0)';
    let name = this.#references.get(value);
    if (!name) this.#references.set(value, (name = `r${this.#references.size}`));
    return name;
  };

  /** A new name for a label or a local. */
  name(prefix: string): Code {
    return `${prefix}_${this.#names++}`;
  }

  /** A variable that lasts for the whole run. */
  variable(prefix: string): Code {
    const name = this.name(prefix);
    this.#variables.add(name);
    return name;
  }

  readonly column = (id: ColumnId): Code => {
    const name = id < 0 ? `w${-id}` : `c${id}`;
    this.#variables.add(name);
    return name;
  };

  /** Lends `count` variables for the time that one expression takes to evaluate. */
  withTemporaries(count: number, write: (names: Code[]) => Code): Code {
    const frame = this.#frame;
    const names = Array.from({ length: count }, () => `t${frame.used++}`);
    frame.most = Math.max(frame.most, frame.used);
    const code = write(names);
    frame.used -= count;
    return code;
  }

  /** Declares a generator function that shares all variables with the main one, and gives its name. */
  generator(prefix: string, writeBody: () => Code): Code {
    const name = this.name(prefix);
    const body = this.#body(writeBody);
    this.#functions.push(`function* ${name}() {\n${body}\n}`);
    return name;
  }

  /** `head` is such as `function* (x)`. As a function, it is asked once the body is written. */
  finish<F>(head: Code | (() => Code), writeBody: () => Code): F {
    const body = this.#body(writeBody);
    const bindings = [...this.#references.values()].map((name, index) => `const ${name} = references[${index}];`);
    const source = `'use strict';\n${bindings.join('\n')}\nreturn ${typeof head === 'string' ? head : head()} {\n${declaration(this.#variables)}\n${this.#functions.join('\n')}\n${body}\n};`;
    return new Function('references', source)([...this.#references.keys()]) as F;
  }

  #body(write: () => Code): Code {
    const outer = this.#frame;
    this.#frame = { used: 0, most: 0 };
    const code = write();
    const temporaries = Array.from({ length: this.#frame.most }, (_, index) => `t${index}`);
    this.#frame = outer;
    return `${declaration(temporaries)}\n${code}`;
  }
}

function declaration(names: Iterable<string>): Code {
  const list = [...names].join(', ');
  return list === '' ? '' : `let ${list};`;
}
